import { AsyncStore } from '../../../internal/async-store.js';

/** A turn that `run` has taken. What its work runs in the same lock takes turns within it. */
interface Turn {
  readonly inner: Turns;
  readonly outer: Turn | undefined;
  isRunning: boolean;
}

/** A lock whose callers get it in the order in which they asked. */
export class Turns {
  /** How many callers have the turn or wait for it. */
  count = 0;
  #last: Promise<void> | undefined;
  readonly #running = new AsyncStore<Turn>();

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

  /**
   * Runs `work` in a turn. The turn also serves what `work` starts here, as from a hook of the ORM, until that ends.
   */
  async run<R>(work: () => R | PromiseLike<R>): Promise<R> {
    let outer = this.#running.getStore();
    while (outer && !outer.isRunning) outer = outer.outer;
    const end = await (outer?.inner ?? this).take();
    const turn = { inner: new Turns(), outer, isRunning: true };
    try {
      return await this.#running.run(turn, async () => await work());
    } finally {
      turn.isRunning = false;
      if (turn.inner.count === 0) end();
      else void turn.inner.take().then(end);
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
