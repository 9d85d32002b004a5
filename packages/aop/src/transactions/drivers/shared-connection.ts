import { endsWithin } from '../../../../internal/timers.js';
import { isWithinTransaction } from '../transaction-context.js';
import { TransactionError } from '../transaction-error.js';
import { Turns } from '../turns.js';

/** How long work waits for the transaction that it was started in. That one ends soon unless it awaits the work. */
const OWN_TRANSACTION_WAIT_MS = 1000;
const CONNECTION_WAIT_MS = 60_000;

const NEEDS_SECOND_CONNECTION =
  "This database has one connection, and the caller's transaction holds it, so REQUIRES_NEW and NOT_SUPPORTED cannot " +
  'reach it. Use NESTED, or move the work to manager.afterCommit().';

const NEVER_FREE =
  'This database has one connection, and a transaction has held it for a minute. It may be waiting for this call: ' +
  'while a transaction that was begun by hand is open, send queries only through that transaction.';

/** The one connection of a database. A transaction has it to its end, and any other statement for its own length. */
export class SharedConnection extends Turns {
  readonly #manager: object;

  constructor(manager: object) {
    super();
    this.#manager = manager;
  }

  override async take(): Promise<() => void> {
    const waitsForItself = (): boolean => isWithinTransaction(this.#manager);
    const end = await this.tryTake(async (turn) => {
      if (await endsWithin(turn, OWN_TRANSACTION_WAIT_MS)) return true;
      return !waitsForItself() && endsWithin(turn, CONNECTION_WAIT_MS);
    });
    if (end) return end;
    throw new TransactionError('TRANSACTION_FORBIDDEN', waitsForItself() ? NEEDS_SECOND_CONNECTION : NEVER_FREE);
  }
}
