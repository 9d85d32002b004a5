import { AsyncStore } from '../../../../../internal/async-store.js';

interface OpenCall {
  readonly depth: number;
  hasEnded: boolean;
}

/** How many logged calls the running code is inside, followed across `await`. */
export class CallDepth {
  readonly #calls = new AsyncStore<OpenCall>();

  /** `undefined` outside any call. A timer or a pooled connection that outlives its call is outside it. */
  get current(): number | undefined {
    const call = this.#calls.getStore();
    return call && !call.hasEnded ? call.depth + 1 : undefined;
  }

  /** Runs `work` inside a call, which lasts until its `hasEnded` is set. */
  inside<T>(call: OpenCall, work: () => T): T {
    return this.#calls.run(call, work);
  }
}
