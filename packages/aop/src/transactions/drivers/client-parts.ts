import { isObject } from '../../../../internal/type-checks.js';
import type { TransactionMode } from '../transaction-options.js';

/** An object that inherits from `original` and overrides these members. The inherited methods see the overrides. */
export function overriding<T extends object>(original: T, members: object): T {
  return Object.create(original, Object.getOwnPropertyDescriptors(members)) as T;
}

/** Checks that `client` has the library's methods, and casts it to the members that the manager uses. */
export function clientOf<T>(client: unknown, methods: readonly string[], usage: string): T {
  if (isObject(client) && methods.every((name) => typeof Reflect.get(client, name) === 'function')) return client as T;
  throw new TypeError(usage);
}

export function invoke(target: unknown, method: PropertyKey, args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(target as object, method), target, args);
}

/** SQLite has one level of isolation and no read-only transactions, and the libraries ignore both options there. */
export function sqliteSupports({ isolation, readOnly }: TransactionMode): boolean {
  return isolation === 'serializable' && !readOnly;
}
