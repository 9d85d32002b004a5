import { AsyncStore } from '../../../../internal/async-store.js';
import { setDeadline } from '../../cancellation/deadline.js';

/** How long a suspected deadlock may last. It may resolve itself, since a caller need not await its recursive call. */
const DEADLOCK_TIMEOUT_MS = 60_000;

/** A call that holds a permit. */
interface PermitHolder {
  isRunning: boolean;
  /** How many of this call's recursive calls are running or queued. */
  unfinished: number;
}

/** Detects a deadlock in a recursive limited method: every permit is held by a call with a pending recursive call. */
export class DeadlockDetector {
  readonly #current = new AsyncStore<PermitHolder>();
  /** The permit holders that have a pending recursive call. */
  readonly #blocked = new Set<PermitHolder>();
  /** The caller of each queued recursive call, keyed by the function that rejects that call. */
  readonly #queued = new Map<() => void, PermitHolder>();
  readonly #permits: number;
  readonly #onSuspectedDeadlock: () => void;
  #cancelDeadline: (() => void) | undefined;

  constructor(permits: number, onSuspectedDeadlock: () => void) {
    this.#permits = permits;
    this.#onSuspectedDeadlock = onSuspectedDeadlock;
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

  /** Tracks a queued call until the returned function is called. If a deadlock lasts, `refuse` is called. */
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
    this.#onSuspectedDeadlock();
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
