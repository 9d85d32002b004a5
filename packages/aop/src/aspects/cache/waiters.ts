import { AsyncStore } from '../../../../internal/async-store.js';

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
