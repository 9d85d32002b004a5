// A retried call that runs in its caller's transaction gets a savepoint for each attempt, so that a failed attempt can
// be undone. Going back to a savepoint undoes everyone's statements, so the attempt holds the transaction from its
// savepoint to its end, and other calls wait. The savepoint is set at the attempt's first statement, so attempts that
// send nothing hold up nobody. Where another call's statement cannot wait, the attempt gives its savepoint up.
import { AsyncStore } from '../../../internal/async-store.js';
import { endsWithin } from '../../../internal/timers.js';
import { isConflict } from './database-errors.js';
import type { Savepoint } from './savepoint.js';
import type { TransactionUnit } from './transaction-unit.js';
import type { TransactionWatch } from './transaction-watch.js';
import { Turns } from './turns.js';

/** How long a statement waits for one other call, which may be slow, or be waiting for this very statement. */
const WAIT_LIMIT_MS = 2000;

/** What one attempt at a time can hold: a whole transaction, or its part within an outer attempt. */
export interface Holdable {
  readonly turns: Turns;
  holder: Attempt | undefined;
  /** How many holders have kept their savepoint to their end. */
  endedHolds: number;
}

const running = new AsyncStore<readonly Attempt[]>();

/** The attempts that the running code belongs to in this transaction, from the outermost. */
export function attemptsIn({ root }: TransactionUnit): readonly Attempt[] {
  return running.getStore()?.filter(({ unit }) => unit.root === root) ?? [];
}

/** Runs one attempt, and undoes what it wrote in these units of its caller if it fails. */
export async function runAttempt<R>(
  units: readonly TransactionUnit[],
  watch: TransactionWatch,
  work: () => Promise<R>,
): Promise<R> {
  const attempts = units.map((unit) => new Attempt(unit));
  const outer = running.getStore()?.filter(({ unit }) => unit.root.isOpen) ?? [];
  try {
    const result = await running.run([...outer, ...attempts], async () => {
      for (const unit of units) if (!unit.shared.host.routesStatements()) await setSavepointsIfFree(unit);
      return work();
    });
    for (const attempt of attempts) await attempt.keep();
    return result;
  } catch (error) {
    for (const attempt of attempts) {
      if (watch.keepsWritesAfter(error)) await attempt.keep();
      else if (!(await attempt.undo(error, watch.hasUsed(attempt.unit)))) watch.hasLeftWrites = true;
    }
    throw error;
  }
}

/** Calls `send` once the caller's attempts have their savepoints, and no other attempt holds the transaction. */
export async function whenFree<R>(unit: TransactionUnit, send: () => R | PromiseLike<R>): Promise<R> {
  let held: Holdable = unit.root;
  for (const attempt of attemptsIn(unit)) {
    await attempt.hold(held);
    if (attempt.hasWaitedInVain) return send();
    if (held.holder === attempt) held = attempt;
  }
  if (held.turns.count > 0) {
    const endTurn = await takeTurn(held);
    endTurn?.();
  }
  return send();
}

/** Waits for as long as the queue moves. Behind a holder that is stuck, all the calls give up together. */
function takeTurn(held: Holdable): Promise<(() => void) | undefined> {
  return held.turns.tryTake(async (turn) => {
    for (let seen = -1; seen !== held.endedHolds;) {
      seen = held.endedHolds;
      if (await endsWithin(turn, WAIT_LIMIT_MS)) return true;
    }
    return false;
  });
}

/** Notes a statement that is being sent. Each attempt whose savepoint it would make wrong gives that savepoint up. */
export function noteStatement(unit: TransactionUnit): void {
  let held: Holdable = unit.root;
  for (const attempt of attemptsIn(unit)) {
    if (held.holder === attempt) held = attempt;
    else attempt.giveUp();
  }
  held.holder?.giveUp();
}

/** For a manager whose statements cannot wait for a savepoint, the savepoint comes first. */
async function setSavepointsIfFree(unit: TransactionUnit): Promise<void> {
  let held: Holdable = unit.root;
  for (const attempt of attemptsIn(unit)) {
    if (held.turns.count === 0 && !attempt.unit.child) await attempt.hold(held);
    if (held.holder === attempt) held = attempt;
  }
}

/** One attempt's part in one transaction. */
export class Attempt implements Holdable {
  readonly unit: TransactionUnit;
  readonly turns = new Turns();
  holder: Attempt | undefined;
  endedHolds = 0;
  /** The attempt has failed. What still runs of it can send nothing, and its `afterCommit` work is dropped. */
  isUndone = false;
  /** Its turn did not come in time, so its statements wait no more. */
  hasWaitedInVain = false;
  #hasGivenUp = false;
  #holding: Promise<void> | undefined;
  #savepoint: Savepoint | undefined;
  #letGo: ((hasEnded: boolean) => void) | undefined;

  constructor(unit: TransactionUnit) {
    this.unit = unit;
  }

  hold(held: Holdable): Promise<void> | undefined {
    if (this.#hasGivenUp) return undefined;
    this.#holding ??= this.#setSavepoint(held);
    return this.#holding;
  }

  /** Lets other calls go on. The savepoint is left to the end of the transaction, since newer ones may follow it. */
  giveUp(hasEnded = false): void {
    this.#hasGivenUp = true;
    this.#takeSavepoint();
    this.#letGo?.(hasEnded);
    this.#letGo = undefined;
  }

  async keep(): Promise<void> {
    const savepoint = this.#takeSavepoint();
    try {
      if (savepoint) await this.unit.enqueue(() => savepoint.release());
    } catch (cause) {
      this.unit.markRollbackOnly('a statement in a retried call had failed, or its connection was lost', { cause });
    } finally {
      this.giveUp(true);
    }
  }

  /** Goes back to the savepoint, and tells whether nothing of the attempt stays. */
  async undo(error: unknown, hasSent: boolean): Promise<boolean> {
    const { unit } = this;
    const { host, transaction } = unit.shared;
    const savepoint = hasSent && !unit.isRollbackOnly ? this.#takeSavepoint() : undefined;
    if (hasSent && !savepoint) {
      this.giveUp();
      return false;
    }
    this.isUndone = true;
    try {
      if (!savepoint) await this.keep();
      // A conflict would recur in this transaction, so PostgreSQL's is left aborted for a retry outside it.
      else if (isConflict(error) && !(await host.isUsable(transaction))) return false;
      else await unit.enqueue(() => savepoint.rollback());
      if (savepoint && this.#hasGivenUp) unit.markRollbackOnly('a retried call undid the statements of another');
      return true;
    } catch (cause) {
      unit.abort({ cause });
      return false;
    } finally {
      this.giveUp(true);
      await unit.runDueCallbacks();
    }
  }

  async #setSavepoint(held: Holdable): Promise<void> {
    const { unit } = this;
    const endTurn = await takeTurn(held);
    this.hasWaitedInVain = !endTurn;
    if (!endTurn) return this.giveUp();
    if (unit.child && unit.lastNestedCall && !this.#hasGivenUp) {
      // Another call is in a NESTED savepoint, and needs turns for its statements.
      endTurn();
      return (await endsWithin(unit.lastNestedCall, WAIT_LIMIT_MS)) ? this.#setSavepoint(held) : this.giveUp();
    }
    this.#letGo = (hasEnded) => {
      if (hasEnded) held.endedHolds++;
      held.holder = undefined;
      endTurn();
    };
    if (this.#hasGivenUp || !this.#isInnermost || (held instanceof Attempt && held.#hasGivenUp)) return this.giveUp();
    held.holder = this;
    // Without a savepoint the attempt still runs. If the transaction itself is at fault, its statement reports that.
    const savepoint = await unit.enqueue(() => unit.shared.host.savepoint(unit.shared.transaction)).catch(() => {});
    if (!savepoint || this.#hasGivenUp) this.giveUp();
    else this.#savepoint = savepoint;
  }

  /** Savepoints form a stack, so the attempt's can be set or ended only while no NESTED call has one above it. */
  get #isInnermost(): boolean {
    return this.unit.isOpen && !this.unit.child;
  }

  #takeSavepoint(): Savepoint | undefined {
    const savepoint = this.#savepoint;
    this.#savepoint = undefined;
    this.holder?.giveUp();
    return this.#isInnermost ? savepoint : undefined;
  }
}
