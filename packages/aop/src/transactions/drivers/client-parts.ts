import { isObject } from '../../../../internal/type-checks.js';
import type { TransactionMode } from '../transaction-options.js';

/** An object that is `original` but for these members, and whose inherited methods see them too. */
export function overriding<T extends object>(original: T, members: object): T {
  return Object.create(original, Object.getOwnPropertyDescriptors(members)) as T;
}

/** Gives a client the type of the members that its manager uses, once `methods` show that it is that library's. */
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
