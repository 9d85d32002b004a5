import { isThenable } from '../../../../internal/type-checks.js';
import { currentSignal } from '../../cancellation/current-signal.js';
import type { Counter } from '../../metrics/counters.js';
import { currentTransactions, type OpenTransaction } from '../../transactions/transaction-context.js';
import type { NamedCache } from './named-cache.js';
import { PendingLoads, type Load, type Query } from './pending-loads.js';
import { entryOf, type Entry, type Lookup, type MethodSettings, type Miss } from './storage/storage.js';

interface MethodCacheDependencies {
  readonly signature: string;
  readonly hits: Counter;
  readonly misses: Counter;
  /** The option `copy`, with which even the caller that loads a value gets a copy of it. */
  readonly copy: boolean;
  /** Whether a result is kept out of the cache. */
  readonly unless: ((result: unknown) => unknown) | undefined;
  /** Waits for another caller's load, unless the signal is aborted or the context closes first. */
  wait(result: Promise<unknown>, signal: AbortSignal | undefined): Promise<unknown>;
  /** Called with the reason when a result cannot be cached. */
  readonly onUncacheable: (error: unknown) => void;
}

/** The cache of one method of one bean: it serves hits, shares pending loads, and stores their results. */
export class MethodCache {
  readonly #cache: NamedCache;
  readonly #lookUp: Lookup;
  readonly #loads: PendingLoads;
  readonly #max: number;
  readonly #usesStore: boolean;
  readonly #dependencies: MethodCacheDependencies;
  /** How many loaded values are waiting for a commit before they are stored. */
  #uncommitted = 0;

  constructor(cache: NamedCache, settings: MethodSettings, dependencies: MethodCacheDependencies) {
    this.#cache = cache;
    this.#loads = new PendingLoads(dependencies.signature);
    this.#lookUp = cache.open(settings, (keys) => this.#loads.invalidate(keys));
    this.#max = settings.max;
    this.#usesStore = settings.usesStore;
    this.#dependencies = dependencies;
  }

  /** Gives the owner's cached value for the key, and calls `method` on a miss. */
  get(key: string, owner: object, method: () => unknown): unknown {
    const transactions = currentTransactions();
    if (transactions.some((transaction) => this.#cache.isEvictedIn(transaction, key))) return this.#miss(method);
    const query: Query = { key, owner, transactions };
    const running = this.#loads.find(query);
    if (running) return this.#join(running, method);

    const found = this.#lookUp(key, owner);
    if ('read' in found) return this.#hit(found);

    const load = this.#loads.start(query, currentSignal());
    const answer = (outcome: Entry | Miss): unknown => {
      if (!('read' in outcome)) return this.#load(load, outcome, method);
      this.#loads.end(load);
      load.entry = outcome;
      return this.#hit(outcome);
    };
    const result = found instanceof Promise ? found.then(answer) : answer(found);
    load.result = { value: result };
    return result;
  }

  #hit({ read, isPromise }: Entry): unknown {
    this.#dependencies.hits.increment();
    return isPromise ? Promise.resolve(read()) : read();
  }

  #miss(method: () => unknown): unknown {
    this.#dependencies.misses.increment();
    return method();
  }

  #join(load: Load, method: () => unknown): unknown {
    const result = load.result?.value;
    // A value that can be neither shared nor copied, such as a stream, takes a call of the method for each caller.
    const share = (): unknown => (load.entry ? this.#hit(load.entry) : this.#miss(method));
    if (!(result instanceof Promise)) return share();
    const signal = currentSignal();
    load.waiters.addCaller();
    return this.#dependencies.wait(result, signal).then(share, (error: unknown) => {
      // The first caller's timeout must not fail this caller, so load again.
      if (load.signal?.aborted && !signal?.aborted && !isClosing(error)) return this.get(load.key, load.owner, method);
      this.#dependencies.misses.increment();
      throw error;
    });
  }

  #load(load: Load, miss: Miss, method: () => unknown): unknown {
    const fail = (error: unknown): never => {
      load.waiters.clear();
      this.#loads.end(load);
      throw error;
    };
    const own = (value: unknown): unknown => (this.#dependencies.copy && load.entry ? load.entry.read() : value);
    try {
      const result = load.waiters.run(() => {
        const returned = this.#miss(method);
        // Resolving a thenable starts a lazy query, which must happen inside the load.
        return isThenable(returned) ? Promise.resolve(returned) : returned;
      });
      if (!(result instanceof Promise)) {
        void this.#keep(load, miss, result, false);
        return own(result);
      }
      const keep = async (value: unknown): Promise<unknown> => {
        await this.#keep(load, miss, value, true);
        return own(value);
      };
      return result.then((value) => keep(value).catch(fail), fail);
    } catch (error) {
      return fail(error);
    }
  }

  /** Writes the value now, or once each of the caller's transactions has committed. */
  #keep(load: Load, miss: Miss, value: unknown, isPromise: boolean): void | Promise<void> {
    const { transactions, waiters } = load;
    waiters.clear();
    const write = this.#prepare(load, miss, value, isPromise);
    if (!write || !this.#mayKeep(transactions)) return void this.#loads.end(load);
    const publish = (): void | Promise<void> => (this.#loads.end(load) ? write() : undefined);
    if (transactions.length === 0) return publish();

    this.#uncommitted++;
    let open = transactions.length;
    for (const transaction of transactions) {
      transaction.afterCompletion((outcome) => {
        if (outcome !== 'committed') this.#loads.end(load);
        open--;
        if (open > 0) return undefined;
        this.#uncommitted--;
        return publish();
      });
    }
  }

  #mayKeep(transactions: readonly OpenTransaction[]): boolean {
    if (transactions.length === 0) return true;
    return this.#uncommitted < this.#max && !transactions.some((each) => this.#cache.wasEvictedDuring(each));
  }

  #prepare(load: Load, miss: Miss, value: unknown, isPromise: boolean): (() => void | Promise<void>) | undefined {
    const { copy, unless, onUncacheable } = this.#dependencies;
    const isWanted = !unless?.(value);
    try {
      if (isSingleUse(value)) throw new TypeError('it is a stream or an iterator, which can be read only once');
      load.entry = entryOf(value, isPromise, copy || this.#usesStore);
      return isWanted ? miss.prepare(load.entry) : undefined;
    } catch (error) {
      if (isWanted) onUncacheable(error);
      return undefined;
    }
  }
}

/** Whether reading the value uses it up. */
function isSingleUse(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (Symbol.asyncIterator in value || 'bodyUsed' in value) return true;
  return Symbol.iterator in value && typeof Reflect.get(value, 'next') === 'function';
}

function isClosing(error: unknown): boolean {
  return (error as { code?: unknown } | null | undefined)?.code === 'CONTEXT_CLOSED';
}
