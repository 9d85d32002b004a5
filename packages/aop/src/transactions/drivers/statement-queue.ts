import { setTimeout as sleep } from 'node:timers/promises';
import { isConnectionLoss } from '../database-errors.js';
import { endedByDatabase } from '../transaction-error.js';
import { Turns } from '../turns.js';

/**
 * Sends one transaction's statements one at a time, and none once the database has ended the transaction. A driver's
 * own queue would send those that wait behind a deadlock, and they would commit.
 */
export class StatementQueue {
  /** The library's transaction has been handed out, so a statement may fail without this queue seeing it. */
  isBypassed = false;
  /** Set once the database has ended the transaction, with the error that showed it as `cause`. */
  end: ErrorOptions | undefined;
  /** How many statements it has sent. */
  count = 0;
  #failure: ErrorOptions | undefined;
  readonly #turns = new Turns();
  readonly #hasEnded: () => Promise<boolean>;

  constructor(hasEnded: () => Promise<boolean>) {
    this.#hasEnded = hasEnded;
  }

  send<R>(statement: () => R | PromiseLike<R>): Promise<R> {
    return this.#turns.run(async () => {
      if (this.#failure || this.isBypassed) await this.#check();
      if (this.end) throw endedByDatabase(this.end);
      this.count++;
      try {
        return await statement();
      } catch (cause) {
        this.#failure = { cause };
        throw cause;
      }
    });
  }

  /** Waits for the statements in the queue. With `alwaysCheck`, it also finds an end that no failure has shown. */
  drain(alwaysCheck: boolean): Promise<void> {
    return this.#turns.run(async () => {
      if (this.#failure || alwaysCheck) await this.#check();
    });
  }

  async #check(): Promise<void> {
    // postgres.js 3 notices a broken socket only at the end of this turn of the event loop. A statement that it gets
    // before then blocks that connection for good.
    if (isConnectionLoss(this.#failure?.cause)) await sleep(0);
    if (!this.end && (await this.#hasEnded())) this.end ??= this.#failure ?? {};
    this.#failure = undefined;
  }
}
