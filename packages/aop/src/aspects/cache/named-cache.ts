import type { OpenTransaction } from '../../transactions/transaction-context.js';
import { MemoryStorage } from './storage/memory.js';
import type { Keys, Lookup, MethodSettings, Storage } from './storage/storage.js';

/** The cached methods that share a name. An eviction applies to all of them. */
export class NamedCache {
  readonly #memory = new MemoryStorage();
  readonly #shared: Storage | undefined;
  readonly #listeners: ((keys: Keys) => void)[] = [];
  /** What each transaction will evict if it commits. */
  readonly #deferred = new WeakMap<OpenTransaction, Set<string> | 'all'>();
  #evictedAt = -Infinity;

  constructor(shared: Storage | undefined) {
    this.#shared = shared;
  }

  /** Adds a method to the cache, and gives the function that looks up its values. */
  open(method: MethodSettings, onEviction: (keys: Keys) => void): Lookup {
    this.#listeners.push(onEviction);
    if (!this.#shared || !method.usesStore) return this.#memory.open(method);
    return this.#shared.open(method);
  }

  /** Evicts from memory at once. The returned promise resolves once the shared store has evicted too. */
  evict(keys: Keys): void | Promise<void> {
    this.#evictedAt = performance.now();
    for (const listener of this.#listeners) listener(keys);
    this.#memory.evict(keys);
    return this.#shared?.evict(keys);
  }

  /** Defers an eviction to the commit. Before then, other callers would only load and cache the old value again. */
  evictAfterCommit(keys: Keys, transactions: readonly OpenTransaction[]): void {
    for (const transaction of transactions) {
      const deferred = this.#deferred.get(transaction.root) ?? new Set<string>();
      if (keys !== 'all' && deferred !== 'all') for (const key of keys) deferred.add(key);
      this.#deferred.set(transaction.root, keys === 'all' ? keys : deferred);
      transaction.afterCompletion((outcome) => (outcome === 'rolled back' ? undefined : this.evict(keys)));
    }
  }

  /** Whether the transaction has a deferred eviction of the key, and so must bypass the cached value. */
  isEvictedIn(transaction: OpenTransaction, key: string): boolean {
    const deferred = this.#deferred.get(transaction.root);
    return deferred !== undefined && (deferred === 'all' || deferred.has(key));
  }

  /** A transaction that began before an eviction may still read the old data, so its results are not cached. */
  wasEvictedDuring(transaction: OpenTransaction): boolean {
    return transaction.startedAt < this.#evictedAt;
  }
}
