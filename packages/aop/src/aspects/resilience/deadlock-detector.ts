import { AsyncStore } from '../../../../internal/async-store.js';
import { setDeadline } from '../../cancellation/deadline.js';

/** Nothing shows whether a call awaits the one that it made. If it does not, it may still end, and gets this long. */
const PATIENCE = 60_000;

/** A call that holds a permit. */
interface Holder {
  isRunning: boolean;
  /** How many of the calls of the same method that it has made are running or in the queue. */
  unfinished: number;
}

/** Finds the deadlock of a limited method that calls itself: every permit's holder has an unfinished call of its own. */
export class DeadlockDetector {
  readonly #current = new AsyncStore<Holder>();
  /** The holders that have such a call. */
  readonly #blocked = new Set<Holder>();
  /** The holder that made each of the self-calls in the queue, by the function that refuses it. */
  readonly #queued = new Map<() => void, Holder>();
  readonly #permits: number;
  readonly #onStandstill: () => void;
  #cancelDeadline: (() => void) | undefined;

  constructor(permits: number, onStandstill: () => void) {
    this.#permits = permits;
    this.#onStandstill = onStandstill;
  }

  /** Runs a call that has a permit. */
  async hold(work: () => unknown): Promise<unknown> {
    const caller = this.#current.getStore();
    const holder: Holder = { isRunning: true, unfinished: 0 };
    if (caller) this.#begin(caller);
    try {
      return await this.#current.run(holder, work);
    } finally {
      holder.isRunning = false;
      this.#unblock(holder);
      if (caller) this.#finish(caller);
    }
  }

  /** Notes a call that joins the queue, until the returned function is called. A deadlock has `refuse` called. */
  enqueue(refuse: () => void): (() => void) | undefined {
    const caller = this.#current.getStore();
    if (!caller) return undefined;
    this.#queued.set(refuse, caller);
    this.#begin(caller);
    return () => {
      this.#queued.delete(refuse);
      this.#finish(caller);
    };
  }

  #begin(caller: Holder): void {
    caller.unfinished++;
    if (caller.isRunning) this.#blocked.add(caller);
    if (this.#blocked.size < this.#permits || this.#cancelDeadline) return;
    this.#cancelDeadline = setDeadline(PATIENCE, () => {
      for (const [refuse, { isRunning }] of this.#queued) if (isRunning) refuse();
    });
    this.#onStandstill();
  }

  #finish(caller: Holder): void {
    if (--caller.unfinished === 0) this.#unblock(caller);
  }

  #unblock(holder: Holder): void {
    if (!this.#blocked.delete(holder)) return;
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }
}
