import { AsyncStore } from '../../../../internal/async-store.js';
import { getOrCreate } from '../../../../internal/memoize.js';
import type { OpenTransaction } from '../../transactions/transaction-context.js';
import type { Keys } from './storage/storage.js';

/** What one call asks the cache for. */
export interface Query {
  readonly key: string;
  /** Whose values it may be given. */
  readonly owner: object;
  readonly transactions: readonly OpenTransaction[];
}

/** One caller's getting of a value, from the lookup until the value is kept or dropped. */
export interface Load extends Query {
  /** Of the timeout that the caller runs under. */
  readonly signal: AbortSignal | undefined;
  readonly startedAt: number;
  readonly waiters: Waiters;
  /** What the caller was given. It is missing while the method has not returned yet. */
  result?: { readonly value: unknown };
}

/** A load that never ends must not take every later caller with it. */
const LOAD_TIMEOUT_MS = 60_000;
/** With more loads than this, the abandoned ones are forgotten. Until then, one that is only slow still gets its value kept. */
const PRUNE_THRESHOLD = 1000;
/** How often a load may ask for its own key. Through promises, endless recursion overflows no stack. */
const MAX_RECURSION = 100;

/** The loads of one method that are under way, and that no eviction has overtaken. */
export class PendingLoads {
  readonly #byKey = new Map<string, Set<Load>>();
  readonly #byAge = new Set<Load>();
  readonly #signature: string;

  constructor(signature: string) {
    this.#signature = signature;
  }

  start({ key, owner, transactions }: Query, signal: AbortSignal | undefined): Load {
    if (this.#byAge.size >= PRUNE_THRESHOLD) this.#forgetStale();
    const load = { key, owner, transactions, signal, startedAt: performance.now(), waiters: new Waiters() };
    load.waiters.addCaller();
    getOrCreate(this.#byKey, key, () => new Set()).add(load);
    this.#byAge.add(load);
    return load;
  }

  /**
   * A load that the caller may share: one in the very same transactions. Another's may see what is not committed, or
   * be waiting for a lock or a connection that the caller holds. Nor is it one that is itself waiting for the caller.
   */
  find({ key, owner, transactions }: Query): Load | undefined {
    const loads = this.#byKey.get(key);
    if (!loads) return undefined;
    const waiting = Waiters.ofCaller();
    let depth = 0;
    for (const load of loads) {
      if (waiting.has(load.waiters)) depth++;
      else if (load.result && load.owner === owner && isSameList(load.transactions, transactions) && !isStale(load))
        return load;
    }
    if (depth >= MAX_RECURSION)
      throw new RangeError(`${this.#signature} keeps calling itself with the same key. Look for a cycle in its data.`);
    return undefined;
  }

  /** Says whether the load was still good. */
  end(load: Load): boolean {
    const loads = this.#byKey.get(load.key);
    if (!loads?.delete(load)) return false;
    if (loads.size === 0) this.#byKey.delete(load.key);
    return this.#byAge.delete(load);
  }

  invalidate(keys: Keys): void {
    for (const key of keys === 'all' ? this.#byKey.keys() : keys)
      for (const load of this.#byKey.get(key) ?? []) this.end(load);
  }

  #forgetStale(): void {
    for (const load of this.#byAge) {
      if (!isStale(load)) return;
      this.end(load);
    }
  }
}

function isStale({ signal, startedAt }: Load): boolean {
  return signal?.aborted || performance.now() - startedAt >= LOAD_TIMEOUT_MS;
}

function isSameList(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

const running = new AsyncStore<Waiters>();

/**
 * The loads, of any cache, that wait for one load. Loads that joined each other in a circle would never end. It is kept
 * apart from the load, since whatever the method leaves behind, such as a connection, holds on to it.
 */
export class Waiters {
  readonly #loads = new Set<Waiters>();

  /** The load that the caller is a part of, and all that wait for it, directly or by way of others. */
  static ofCaller(): ReadonlySet<Waiters> {
    const caller = running.getStore();
    const reached = new Set(caller ? [caller] : []);
    for (const load of reached) for (const waiter of load.#loads) reached.add(waiter);
    return reached;
  }

  /** Notes that the load which the caller is a part of, if any, waits for this one. */
  addCaller(): void {
    const caller = running.getStore();
    if (caller) this.#loads.add(caller);
  }

  /** Runs `work` as a part of this load. */
  run<T>(work: () => T): T {
    return running.run(this, work);
  }

  /** The load has its answer. */
  clear(): void {
    this.#loads.clear();
  }
}
