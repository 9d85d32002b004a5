import { messageOf } from '../../../internal/problems.js';
import { endsWithin } from '../../../internal/timers.js';
import { matchesErrorItself } from '../kinds/error-filter.js';
import type { Savepoint } from './savepoint.js';
import { runInScope, withFrame, type Frame, type Scope } from './transaction-context.js';
import { transactionEnded, TransactionError } from './transaction-error.js';
import type { RunOptions } from './transaction-options.js';
import type { Outcome, TransactionUnit } from './transaction-unit.js';

/** One call of `TransactionManager.run`. */
export interface TransactionalCall<R> {
  readonly manager: object;
  readonly scope: Scope;
  readonly name: string;
  readonly options: RunOptions;
  readonly work: () => R | Promise<R>;
  readonly onRollbackError: (error: unknown) => void;
}

/** How long, in milliseconds, a call that has timed out waits for a rollback that is queued behind its own statement. */
const ROLLBACK_GRACE = 250;

/** Runs a call in a unit that another has begun. Its failure keeps the unit from committing. */
export async function join<R>(call: TransactionalCall<R>, unit: TransactionUnit, caller: Frame): Promise<R> {
  const frame = newFrame(call, unit, false, caller);
  unit.participants.add(frame);
  try {
    return await runInFrame(call, frame);
  } catch (cause) {
    if (!keepsWrites(call, unit, cause)) {
      unit.markRollbackOnly('a call that joined its transaction failed or marked it rollback-only', { cause });
      for (const watch of call.scope.watches) watch.record(unit);
    }
    throw cause;
  } finally {
    unit.participants.delete(frame);
  }
}

/** Runs a call in a unit that has just begun for it, and ends the unit. */
export async function own<R>(
  call: TransactionalCall<R>,
  unit: TransactionUnit,
  ends: Savepoint,
  caller?: Frame,
): Promise<R> {
  const frame = newFrame(call, unit, true, caller);
  unit.parent?.participants.add(frame);
  for (const watch of call.scope.watches) if (watch.isRunning) watch.record(unit);
  try {
    let result: R;
    try {
      result = await runInFrame(call, frame);
    } catch (error) {
      if (keepsWrites(call, unit, error)) await commitIfAllowed(call, unit, ends);
      else await rollBackAfterFailure(call, unit, ends);
      throw error;
    }
    await commitIfAllowed(call, unit, ends);
    return result;
  } finally {
    unit.parent?.participants.delete(frame);
  }
}

/** Sends a statement about a savepoint, or the one that ends the transaction, once the one before it is done. */
export async function inTurn<R>({ root }: TransactionUnit, send: () => R): Promise<Awaited<R>> {
  const sent = root.lastStatement ? root.lastStatement.then(send) : send();
  root.lastStatement = Promise.allSettled([sent]).then(() => {});
  return await sent;
}

function newFrame<R>(call: TransactionalCall<R>, unit: TransactionUnit, isOwner: boolean, caller?: Frame): Frame {
  return { manager: call.manager, name: call.name, unit, isOwner, caller, isRunning: true, hasUsed: false };
}

function runInFrame<R>({ scope, work }: TransactionalCall<R>, frame: Frame): Promise<R> {
  return runInScope(withFrame(scope, frame), async () => {
    try {
      // Awaiting inside the frame lets a lazy query, which starts when it is awaited, see the transaction.
      return await work();
    } finally {
      frame.isRunning = false;
    }
  });
}

function keepsWrites<R>({ options, scope }: TransactionalCall<R>, unit: TransactionUnit, error: unknown): boolean {
  if (options.noRollbackFor === undefined) return false;
  try {
    if (!matchesErrorItself([options.noRollbackFor].flat(), error)) return false;
  } catch (failure) {
    process.emitWarning(`A function in noRollbackFor failed, so the work is rolled back: ${messageOf(failure)}`);
    return false;
  }
  for (const watch of scope.watches) watch.keptFailure = { error, unit };
  return true;
}

async function commitIfAllowed<R>(call: TransactionalCall<R>, unit: TransactionUnit, ends: Savepoint): Promise<void> {
  if (unit.isAbandoned) return rollBack(call, unit, ends);
  for (const { name, hasUsed } of unit.participants)
    if (hasUsed) unit.markRollbackOnly(`a call that had used its transaction was not awaited and still runs: ${name}`);
  if (unit.rollbackCause) {
    const { reason, options } = unit.rollbackCause;
    await rollBackAfterFailure(call, unit, ends);
    throw new TransactionError('UNEXPECTED_ROLLBACK', `${call.name} was rolled back, since ${reason}.`, options);
  }
  if (!unit.isOpen) {
    await rollBack(call, unit, ends);
    throw transactionEnded();
  }
  await commit(call, unit, ends);
}

async function commit<R>(call: TransactionalCall<R>, unit: TransactionUnit, ends: Savepoint): Promise<void> {
  const { watches } = call.scope;
  let outcome: Outcome = 'committed';
  unit.state = 'committed';
  try {
    await inTurn(unit, () => ends.release());
    if (!unit.parent) for (const watch of watches) watch.hasCommitted = true;
  } catch (error) {
    unit.state = 'rolled back';
    outcome = unit.parent || error instanceof TransactionError ? 'rolled back' : 'unknown';
    if (outcome === 'unknown' && !call.options.readOnly && unit.shared.host.mayHaveCommitted(error))
      for (const watch of watches) watch.mayHaveCommitted = true;
    noteLostWrites(unit, call.name);
    throw error;
  } finally {
    await unit.complete(outcome);
  }
}

/** Another error is on its way to the caller, so that of the rollback is only reported. */
async function rollBackAfterFailure<R>(
  call: TransactionalCall<R>,
  unit: TransactionUnit,
  ends: Savepoint,
): Promise<void> {
  const done = rollBack(call, unit, ends).catch(call.onRollbackError);
  if (!unit.hasTimedOut) return done;
  await endsWithin(done, ROLLBACK_GRACE);
}

async function rollBack<R>(call: TransactionalCall<R>, unit: TransactionUnit, ends: Savepoint): Promise<void> {
  // Otherwise the savepoint went with what was around it, and the connection may be someone else's by now.
  const isOpen = unit.isOpen;
  unit.state = 'rolled back';
  try {
    if (isOpen) await inTurn(unit, () => ends.rollback());
    noteLostWrites(unit, call.name);
  } catch (cause) {
    unit.parent?.markRollbackOnly('it could not go back to a savepoint', { cause });
    throw cause;
  } finally {
    await unit.complete('rolled back');
  }
}

/** Going back to a savepoint also undoes what the calls around it have sent since. */
function noteLostWrites({ overlaps, overlappingReads, parent, shared }: TransactionUnit, name: string): void {
  if (overlaps > overlappingReads) {
    parent?.markRollbackOnly('a NESTED call that it had not awaited undid its statements along with its own');
  } else if (overlaps > 0) {
    shared.host.warn(
      `${name} went back to its savepoint after its caller had sent a SELECT, which undid anything that a function in that SELECT wrote or locked. Await a NESTED call before the next query.`,
    );
  }
}
