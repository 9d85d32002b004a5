import { AsyncLocalStorage } from 'node:async_hooks';

/** The values of one async flow: a list that is never changed, with at most one entry for each store. */
interface Entry {
  readonly store: object | symbol;
  readonly value: unknown;
  readonly next: Entry | undefined;
}

type Storage = AsyncLocalStorage<Entry | undefined>;

// Each package has a copy of this file. The key names the shape of an entry, so it changes if that does.
const SHARED = Symbol.for('mini.async-store.v1');
const shared = globalThis as { [SHARED]?: Storage };
let storage: Storage | undefined;

/**
 * A value that follows async calls, as in an `AsyncLocalStorage`, but with nothing to close.
 *
 * On Node 20, each `AsyncLocalStorage` slows every promise until it is disabled, and disabling it takes its value from
 * work that is still running. So all stores in the process share one, which the first `run` switches on.
 */
export class AsyncStore<T> {
  readonly #key: object | symbol;

  /** Stores that are given the same `key` hold the same value, even in different packages. */
  constructor(key?: symbol) {
    this.#key = key ?? this;
  }

  getStore(): T | undefined {
    // Another package may have switched it on.
    storage ??= shared[SHARED];
    let entry = storage?.getStore();
    while (entry && entry.store !== this.#key) entry = entry.next;
    return entry?.value as T | undefined;
  }

  /** Runs `work`, and whatever it starts, with `value`. Give `undefined` to run it outside the present value. */
  run<Result>(value: T | undefined, work: () => Result): Result {
    storage ??= sharedStorage();
    return storage.run({ store: this.#key, value, next: without(storage.getStore(), this.#key) }, work);
  }
}

function sharedStorage(): Storage {
  shared[SHARED] ??= new AsyncLocalStorage();
  return shared[SHARED];
}

function without(entry: Entry | undefined, store: Entry['store']): Entry | undefined {
  if (!entry) return undefined;
  if (entry.store === store) return entry.next;
  const next = without(entry.next, store);
  return next === entry.next ? entry : { ...entry, next };
}
