import { AsyncStore } from '../../../internal/async-store.js';

/** A lock whose callers get it in the order in which they asked. */
export class Turns {
  /** How many callers have the turn or wait for it. */
  count = 0;
  #last: Promise<void> | undefined;
  readonly #running = new AsyncStore<{ hasTurn: boolean }>();

  /** Waits for the turn, and gives the function that ends it. Call that function once. */
  take(): Promise<() => void> {
    return this.#enqueue();
  }

  /** Like `take`, but where the turn is not free, `wait` decides how long to wait for it, and tells whether it came. */
  async tryTake(wait: (turn: Promise<unknown>) => Promise<boolean>): Promise<(() => void) | undefined> {
    const turn = this.#enqueue();
    if (this.count === 1 || (await wait(turn))) return turn;
    void turn.then((end) => end());
    return undefined;
  }

  /** Runs `work` in a turn. What `work` itself runs here, as from a hook of the ORM, shares that turn. */
  async run<R>(work: () => R | PromiseLike<R>): Promise<R> {
    if (this.#running.getStore()?.hasTurn) return work();
    const end = await this.take();
    const caller = { hasTurn: true };
    try {
      return await this.#running.run(caller, async () => await work());
    } finally {
      caller.hasTurn = false;
      end();
    }
  }

  async #enqueue(): Promise<() => void> {
    const previous = this.#last;
    let next: () => void;
    this.#last = new Promise((resolve) => {
      next = resolve;
    });
    this.count++;
    await previous;
    return () => {
      this.count--;
      next();
    };
  }
}
