/** A method's result, as it is cached. */
export interface Entry {
  readonly value: unknown;
  /** Whether the method returned a promise, in which case a hit must return one too. */
  readonly isPromise: boolean;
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
  /** Each instance of the bean has its own values, which no other process could use. */
  readonly isPerInstance: boolean;
}

/** The keys to evict, or all of them. */
export type Keys = readonly string[] | 'all';

/** Where a named cache keeps its values. Each method has separate values, and an eviction applies to all methods. */
export interface Storage {
  open(method: MethodSettings): Lookup;
  /** Removes the values, so that no later lookup finds them. It never throws or rejects. */
  evict(keys: Keys): void | Promise<void>;
}
