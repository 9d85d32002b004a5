import type { OpenTransaction } from '../../transactions/transaction-context.js';
import { MemoryStorage } from './storage/memory.js';
import type { Keys, Lookup, MethodSettings, Storage } from './storage/storage.js';

/** The methods that use one name, and the evictions that reach them all. */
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

  /** Makes room for one method's values. */
  open(method: MethodSettings, onEviction: (keys: Keys) => void): Lookup {
    this.#listeners.push(onEviction);
    if (!this.#shared || method.isPerInstance) return this.#memory.open(method);
    return this.#shared.open(method);
  }

  /** It has taken effect in this process on return, and in a shared store once the promise is fulfilled. */
  evict(keys: Keys): void | Promise<void> {
    this.#evictedAt = performance.now();
    for (const listener of this.#listeners) listener(keys);
    this.#memory.evict(keys);
    return this.#shared?.evict(keys);
  }

  /** Until the commit, the old values are still true for everyone else, who could only load them again. */
  evictAfterCommit(keys: Keys, transactions: readonly OpenTransaction[]): void {
    for (const transaction of transactions) {
      const deferred = this.#deferred.get(transaction.root) ?? new Set<string>();
      if (keys !== 'all' && deferred !== 'all') for (const key of keys) deferred.add(key);
      this.#deferred.set(transaction.root, keys === 'all' ? keys : deferred);
      transaction.afterCompletion((outcome) => (outcome === 'rolled back' ? undefined : this.evict(keys)));
    }
  }

  /** Whether the transaction has changed what the key stands for, and so must not be given the old value. */
  isEvictedIn(transaction: OpenTransaction, key: string): boolean {
    const deferred = this.#deferred.get(transaction.root);
    return deferred !== undefined && (deferred === 'all' || deferred.has(key));
  }

  /** Such a transaction may still see the data as it was before the eviction. */
  wasEvictedDuring(transaction: OpenTransaction): boolean {
    return transaction.startedAt < this.#evictedAt;
  }
}
