import { setMaxListeners } from 'node:events';
import { AsyncStore } from '../../../internal/async-store.js';

const calls = new AsyncStore<TimedCall>();

/**
 * The signal of the `@Timeout` or `use=timeout` call that this code runs in, or `undefined` outside one. It is aborted
 * with a `CallTimeoutError` when that call, or one around it, runs out of time.
 *
 * @example
 * const response = await fetch(url, { signal: currentSignal() });
 */
export function currentSignal(): AbortSignal | undefined {
  return TimedCall.running(calls.getStore())?.signal;
}

/** A call that runs under a timeout, with its abort signal. */
export class TimedCall {
  #outer = TimedCall.running(calls.getStore());
  #isRunning = true;
  // Created on first use, since signals are slow to create and most calls never ask for one.
  #controller: AbortController | undefined;
  #signal: AbortSignal | undefined;

  /** The nearest call that still runs. Work that outlives a call, such as a timer, is free of that call's timeout. */
  static running(innermost: TimedCall | undefined): TimedCall | undefined {
    let call = innermost;
    while (call && !call.#isRunning) call = call.#outer;
    return call;
  }

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    this.#controller ??= new AbortController();
    const own = this.#controller.signal;
    this.#signal = this.#outer ? AbortSignal.any([own, this.#outer.signal]) : own;
    setMaxListeners(0, this.#signal);
    return this.#signal;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await calls.run(this, work);
    } finally {
      this.#isRunning = false;
      this.#outer = TimedCall.running(this.#outer);
    }
  }

  abort(reason: unknown): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }
}
