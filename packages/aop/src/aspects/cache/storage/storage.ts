/** What a method gave. */
export interface Entry {
  readonly value: unknown;
  /** Whether it came in a promise, as it then must from the cache. */
  readonly isPromise: boolean;
}

/** A key without a value. */
export interface Miss {
  /** Gives the step that writes the entry, which may have to wait for a commit. Throws if it cannot be kept. */
  prepare(entry: Entry): () => void | Promise<void>;
}

/** Looks up one method's value. In memory, each owner has values of its own. */
export type Lookup = (key: string, owner: object) => Entry | Miss | Promise<Entry | Miss>;

export interface MethodSettings {
  /** Tells the method from others that use the cache's name, in every process alike. */
  readonly id: string;
  readonly ttl: number;
  readonly max: number;
  /** Each instance of the bean has its own values, which no other process could use. */
  readonly isPerInstance: boolean;
}

/** The keys to evict, or all of them. */
export type Keys = readonly string[] | 'all';

/** Where one named cache has its values. Each method has its own, and an eviction reaches them all. */
export interface Storage {
  open(method: MethodSettings): Lookup;
  /** No lookup that starts after this call finds the values. It never fails. */
  evict(keys: Keys): void | Promise<void>;
}
