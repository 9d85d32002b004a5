import { AsyncStore } from '../../../../internal/async-store.js';
import { setDeadline } from '../../cancellation/deadline.js';

/** Nothing shows whether a call awaits the one that it made. If it does not, it may still end, and gets this long. */
const DEADLOCK_TIMEOUT_MS = 60_000;

/** A call that holds a permit. */
interface PermitHolder {
  isRunning: boolean;
  /** How many of the calls of the same method that it has made are running or in the queue. */
  unfinished: number;
}

/** Finds the deadlock of a limited method that calls itself: every permit's holder has an unfinished call of its own. */
export class DeadlockDetector {
  readonly #current = new AsyncStore<PermitHolder>();
  /** The holders that have such a call. */
  readonly #blocked = new Set<PermitHolder>();
  /** The holder that made each of the self-calls in the queue, by the function that refuses it. */
  readonly #queued = new Map<() => void, PermitHolder>();
  readonly #permits: number;
  readonly #onDeadlock: () => void;
  #cancelDeadline: (() => void) | undefined;

  constructor(permits: number, onDeadlock: () => void) {
    this.#permits = permits;
    this.#onDeadlock = onDeadlock;
  }

  /** Runs a call that has a permit. */
  async hold(work: () => unknown): Promise<unknown> {
    const caller = this.#current.getStore();
    const holder: PermitHolder = { isRunning: true, unfinished: 0 };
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

  #begin(caller: PermitHolder): void {
    caller.unfinished++;
    if (caller.isRunning) this.#blocked.add(caller);
    if (this.#blocked.size < this.#permits || this.#cancelDeadline) return;
    this.#cancelDeadline = setDeadline(DEADLOCK_TIMEOUT_MS, () => {
      for (const [refuse, { isRunning }] of this.#queued) if (isRunning) refuse();
    });
    this.#onDeadlock();
  }

  #finish(caller: PermitHolder): void {
    caller.unfinished--;
    if (caller.unfinished === 0) this.#unblock(caller);
  }

  #unblock(holder: PermitHolder): void {
    if (!this.#blocked.delete(holder)) return;
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }
}
