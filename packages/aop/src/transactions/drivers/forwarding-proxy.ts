import { getOrCreate } from '../../../../internal/memoize.js';
import { isObject } from '../../../../internal/type-checks.js';
import { rejectInsteadOfThrowing } from '../transaction-error.js';

interface ForwardingOptions {
  /** Take the place of the client's own. */
  readonly members?: Readonly<Record<string, unknown>>;
  /** Whether a property at any depth is handed out as it is. */
  readonly isFixed?: (key: string) => boolean;
  /** Makes a call. `invoke` makes it on whichever client it is given. */
  readonly call?: (invoke: (client: object) => unknown) => unknown;
}

/**
 * A stand-in for `client` that makes each call, at any depth, on what `current` gives at that moment. So `db.item`
 * can be kept, and `db.item.create()` still goes to the transaction of its caller.
 */
export function forwardingProxy<T extends object>(client: T, current: () => object, options: ForwardingOptions): T {
  const { members = {}, isFixed, call = (invoke) => invoke(current()) } = options;

  function proxyFor(original: object, path: readonly string[], own: object): object {
    // The original is kept out of sight, or weaving would find its methods and call those.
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
      apply: (_, __, args) => rejectInsteadOfThrowing(() => call((actual) => invokeAt(actual, path, args))),
    });
  }
  return proxyFor(client, [], members) as T;
}

function invokeAt(client: object, path: readonly string[], args: unknown[]): unknown {
  let owner: unknown;
  let value: unknown = client;
  for (const key of path) {
    owner = value;
    value = isObject(owner) ? Reflect.get(owner, key) : undefined;
  }
  if (typeof value !== 'function') throw new TypeError(`${path.join('.')}() cannot be called inside a transaction.`);
  return Reflect.apply(value, owner, args);
}
