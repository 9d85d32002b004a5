import { restore, snapshotOf, type Snapshot } from './serialization.js';

/** A method's result, as it is cached. */
export interface Entry {
  /** Gives the value to one caller. */
  readonly read: () => unknown;
  /** Set if each caller gets a copy of its own. */
  readonly snapshot?: Snapshot;
  /** Whether the method returned a promise, in which case a hit must return one too. */
  readonly isPromise: boolean;
}

/** Throws if the value is to be copied, and cannot be. */
export function entryOf(value: unknown, isPromise: boolean, copies: boolean): Entry {
  if (!copies) return { read: () => value, isPromise };
  const snapshot = snapshotOf(value);
  return { read: () => restore(snapshot), snapshot, isPromise };
}

/** A key without a value. */
export interface Miss {
  /** Gives a function that stores the entry, to be called now or after a commit. Throws if it cannot be stored. */
  prepare(entry: Entry): () => void | Promise<void>;
}

/** Looks up one method's value. In memory, each owner has values of its own. */
export type Lookup = (key: string, owner: object) => Entry | Miss | Promise<Entry | Miss>;

export interface MethodSettings {
  /** Identifies the method among those that share the cache's name. It is the same in every process. */
  readonly id: string;
  readonly ttl: number;
  readonly max: number;
  /** Whether the values go to the `CacheStore`, and not to this process's memory. */
  readonly usesStore: boolean;
}

/** The keys to evict, or all of them. */
export type Keys = readonly string[] | 'all';

/** Where a named cache keeps its values. Each method has separate values, and an eviction applies to all methods. */
export interface Storage {
  open(method: MethodSettings): Lookup;
  /** Removes the values, so that no later lookup finds them. It never throws or rejects. */
  evict(keys: Keys): void | Promise<void>;
}
