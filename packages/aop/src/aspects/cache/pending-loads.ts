import { AsyncStore } from '../../../../internal/async-store.js';
import { getOrCreate } from '../../../../internal/memoize.js';
import type { OpenTransaction } from '../../transactions/transaction-context.js';
import type { Entry, Keys } from './storage/storage.js';

/** What one call asks the cache for. */
export interface Query {
  readonly key: string;
  /** The instance that the value belongs to. Instances never share values. */
  readonly owner: object;
  readonly transactions: readonly OpenTransaction[];
}

/** A cache miss in progress, from the lookup until the value is stored or dropped. */
export interface Load extends Query {
  /** The signal of the timeout that the caller runs under, if any. */
  readonly signal: AbortSignal | undefined;
  readonly startedAt: number;
  readonly waiters: Waiters;
  /** The value or promise that the first caller got. It is unset only while that caller's synchronous part runs. */
  result?: { readonly value: unknown };
  /** What the other callers read, once the load has succeeded. It stays unset for a value that they cannot share. */
  entry?: Entry;
}

/** A load this old is no longer shared, so that one hung call does not hang every later caller. */
const LOAD_TIMEOUT_MS = 60_000;
/** Stale loads are dropped only above this count, so that a load which is merely slow still gets cached. */
const PRUNE_THRESHOLD = 1000;
/** How deeply a load may recurse into its own key. Async recursion never overflows the stack, so it needs a limit. */
const MAX_RECURSION = 100;

/** The loads of one method that are in progress. An eviction removes them, so that their results are not stored. */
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
   * Finds a load that the caller may share. It must run in exactly the same transactions: otherwise it may see
   * uncommitted data, or wait for a lock or connection that the caller holds. It must not be waiting for the caller.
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

  /** Removes a load. Returns `false` if it had already been removed, as by an eviction. */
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
 * The loads, of any cache, that wait for one load. They form a graph in which a cycle would be a deadlock. It is
 * separate from `Load` because the async context, which a pooled connection may keep alive, holds this object.
 */
class Waiters {
  readonly #loads = new Set<Waiters>();

  /** The load that the caller runs in, and every load that waits for it, directly or indirectly. */
  static ofCaller(): ReadonlySet<Waiters> {
    const caller = running.getStore();
    const reached = new Set(caller ? [caller] : []);
    for (const load of reached) for (const waiter of load.#loads) reached.add(waiter);
    return reached;
  }

  /** Records that the load which the caller runs in, if any, waits for this load. */
  addCaller(): void {
    const caller = running.getStore();
    if (caller) this.#loads.add(caller);
  }

  /** Runs `work` as a part of this load. */
  run<T>(work: () => T): T {
    return running.run(this, work);
  }

  /** Called when the load has finished, and nothing waits for it any more. */
  clear(): void {
    this.#loads.clear();
  }
}
