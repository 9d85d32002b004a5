import { AsyncStore } from '../../../../../internal/async-store.js';

export interface OpenCall {
  readonly depth: number;
  hasEnded: boolean;
}

/** How many logged calls the running code is inside, followed across `await`. */
export class CallDepth {
  readonly #calls: Pick<AsyncStore<OpenCall>, 'getStore' | 'run'>;

  constructor(calls: Pick<AsyncStore<OpenCall>, 'getStore' | 'run'> = new AsyncStore()) {
    this.#calls = calls;
  }

  /** The current depth, or `undefined` outside a logged call, as in a timer that has outlived its call. */
  get current(): number | undefined {
    const call = this.#calls.getStore();
    return call && !call.hasEnded ? call.depth + 1 : undefined;
  }

  /** Runs `work` inside a call, which lasts until its `hasEnded` is set. */
  inside<T>(call: OpenCall, work: () => T): T {
    return this.#calls.run(call, work);
  }
}
