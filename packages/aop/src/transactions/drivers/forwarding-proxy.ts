import { getOrCreate } from '../../../../internal/memoize.js';
import { isObject } from '../../../../internal/type-checks.js';
import { rejectInsteadOfThrowing } from '../transaction-error.js';
import type { TransactionAccess } from './transaction-adapter.js';

interface ForwardingOptions {
  /** Members that replace the client's members of the same name. */
  readonly members?: Readonly<Record<string, unknown>>;
  /** Whether a property, at any depth, is returned as it is and not forwarded. */
  readonly isFixed?: (key: string) => boolean;
  /** Wraps each forwarded call. `invoke` makes that call on the client that it is given. */
  readonly call?: (invoke: (client: object) => unknown) => unknown;
  /** Gives the `this` of a forwarded call, in place of the object that has the method. */
  readonly receiver?: (owner: object, path: readonly string[]) => unknown;
}

/**
 * A proxy of `client` that forwards each call, at any depth, to the client that `current` gives at that moment. So a
 * service can keep `db.item`, and `db.item.create()` still runs in the caller's transaction.
 */
export function forwardingProxy<T extends object>(client: T, current: () => object, options: ForwardingOptions): T {
  const { members = {}, isFixed, receiver = (owner) => owner, call = (invoke) => invoke(current()) } = options;

  function proxyFor(original: object, path: readonly string[], own: object): object {
    // The proxy's target is not the original, or weaving would find the original's methods and call them directly.
    const target: object = Object.assign(typeof original === 'function' ? () => {} : {}, own);
    const builtIns = typeof original === 'function' ? Function.prototype : Object.prototype;
    const children = new Map<string, object>();
    return new Proxy(target, {
      get(_, key) {
        if (Object.hasOwn(target, key)) return Reflect.get(target, key);
        const value: unknown = Reflect.get(original, key);
        if (typeof key === 'symbol' || key in builtIns || !isObject(value) || isFixed?.(key)) return value;
        return getOrCreate(children, key, () => proxyFor(value, [...path, key], {}));
      },
      has: (_, key) => key in target || key in original,
      apply: (_, __, args) => rejectInsteadOfThrowing(() => call((actual) => invokeAt(actual, path, args, receiver))),
    });
  }
  return proxyFor(client, [], members) as T;
}

/** The `db` of a library that has no view of its own. */
export function forwardingView<Db extends object>(db: Db, access: TransactionAccess<Db>): Db {
  const transaction = (work: (db: Db) => unknown, ...rest: unknown[]): Promise<unknown> => {
    if (typeof work !== 'function' || rest.length > 0)
      throw new TypeError('On manager.db, transaction() takes only a callback. Give options to manager.run().');
    return access.nest((inner) => work(forwardingView(db, inner)));
  };
  return forwardingProxy(db, () => access.current() ?? db, { members: { transaction } });
}

function invokeAt(
  client: object,
  path: readonly string[],
  args: unknown[],
  receiver: NonNullable<ForwardingOptions['receiver']>,
): unknown {
  let owner: unknown;
  let value: unknown = client;
  for (const key of path) {
    owner = value;
    value = isObject(owner) ? Reflect.get(owner, key) : undefined;
  }
  if (typeof value !== 'function') throw new TypeError(`${path.join('.')}() cannot be called inside a transaction.`);
  return Reflect.apply(value, receiver(owner as object, path), args);
}
