import { messageOf } from '../../../internal/problems.js';
import { endsWithin } from '../../../internal/timers.js';
import { matchesErrorItself } from '../kinds/error-filter.js';
import type { Savepoint } from './savepoint.js';
import { runInContext, withParticipation, type Participation, type TransactionContext } from './transaction-context.js';
import { transactionEnded, TransactionError } from './transaction-error.js';
import type { RunOptions } from './transaction-options.js';
import type { Outcome, TransactionUnit } from './transaction-unit.js';

/** One call of `TransactionManager.run`. */
export interface TransactionalCall<R = unknown> {
  readonly manager: object;
  readonly context: TransactionContext;
  readonly name: string;
  readonly options: RunOptions;
  readonly work: () => R | Promise<R>;
  readonly onRollbackError: (error: unknown) => void;
}

/** Ends a unit. For a whole transaction, `release` is its commit. */
type Completion = Savepoint;

/** How long a timed-out call waits for its rollback, which may be queued behind a statement that still runs. */
const ROLLBACK_WAIT_MS = 250;

/** Runs a call that joins an existing unit. If the call fails, the unit becomes rollback-only. */
export async function runAsParticipant<R>(
  call: TransactionalCall<R>,
  unit: TransactionUnit,
  caller: Participation,
): Promise<R> {
  const participation = newParticipation(call, unit, false, caller);
  unit.participants.add(participation);
  try {
    return await runWork(call, participation);
  } catch (cause) {
    if (!keepsWrites(call, unit, cause)) {
      unit.markRollbackOnly('a call that joined its transaction failed or marked it rollback-only', { cause });
      for (const watch of call.context.watches) watch.record(unit);
    }
    throw cause;
  } finally {
    unit.participants.delete(participation);
  }
}

/** Runs the call that began a unit, and then commits or rolls back that unit through `completion`. */
export async function runAsOwner<R>(
  call: TransactionalCall<R>,
  unit: TransactionUnit,
  completion: Completion,
  caller?: Participation,
): Promise<R> {
  const participation = newParticipation(call, unit, true, caller);
  unit.parent?.participants.add(participation);
  for (const watch of call.context.watches) if (watch.isRunning) watch.record(unit);
  try {
    let result: R;
    try {
      result = await runWork(call, participation);
    } catch (error) {
      if (keepsWrites(call, unit, error)) await commitIfAllowed(call, unit, completion);
      else await rollBackAfterFailure(call, unit, completion);
      throw error;
    }
    await commitIfAllowed(call, unit, completion);
    return result;
  } finally {
    unit.parent?.participants.delete(participation);
  }
}

function newParticipation(
  call: TransactionalCall,
  unit: TransactionUnit,
  isOwner: boolean,
  caller?: Participation,
): Participation {
  return { manager: call.manager, name: call.name, unit, isOwner, caller, isRunning: true, hasUsedTransaction: false };
}

function runWork<R>({ context, work }: TransactionalCall<R>, participation: Participation): Promise<R> {
  return runInContext(withParticipation(context, participation), async () => {
    try {
      // A lazy query starts when it is awaited, so await it here, where the transaction is current.
      return await work();
    } finally {
      participation.isRunning = false;
    }
  });
}

function keepsWrites({ options, context }: TransactionalCall, unit: TransactionUnit, error: unknown): boolean {
  if (options.noRollbackFor === undefined) return false;
  try {
    if (!matchesErrorItself([options.noRollbackFor].flat(), error)) return false;
  } catch (failure) {
    process.emitWarning(`A function in noRollbackFor failed, so the work is rolled back: ${messageOf(failure)}`);
    return false;
  }
  for (const watch of context.watches) watch.noRollbackFailure = { error, unit };
  return true;
}

async function commitIfAllowed(call: TransactionalCall, unit: TransactionUnit, completion: Completion): Promise<void> {
  if (unit.rollbackRequested) return rollBack(call, unit, completion);
  for (const { name, hasUsedTransaction } of unit.participants)
    if (hasUsedTransaction)
      unit.markRollbackOnly(`a call that had used its transaction was not awaited and still runs: ${name}`);
  if (unit.rollbackCause) {
    const { reason, options } = unit.rollbackCause;
    await rollBackAfterFailure(call, unit, completion);
    throw new TransactionError('UNEXPECTED_ROLLBACK', `${call.name} was rolled back, since ${reason}.`, options);
  }
  if (!unit.isOpen) {
    await rollBack(call, unit, completion);
    throw transactionEnded();
  }
  await commit(call, unit, completion);
}

async function commit(call: TransactionalCall, unit: TransactionUnit, completion: Completion): Promise<void> {
  const { watches } = call.context;
  let outcome: Outcome = 'committed';
  unit.state = 'committed';
  try {
    await unit.enqueue(() => completion.release());
    if (!unit.parent) for (const watch of watches) watch.hasCommitted = true;
  } catch (error) {
    unit.state = 'rolled back';
    const isRolledBack = unit.parent !== undefined || error instanceof TransactionError;
    outcome = isRolledBack ? 'rolled back' : 'unknown';
    if (outcome === 'unknown' && !call.options.readOnly && unit.shared.host.mayHaveCommitted(error))
      for (const watch of watches) watch.mayHaveCommitted = true;
    noteLostWrites(unit, call.name);
    throw error;
  } finally {
    await unit.complete(outcome);
  }
}

/** Rolls back after an error. The caller gets that error, so a failure of the rollback is only reported. */
async function rollBackAfterFailure(
  call: TransactionalCall,
  unit: TransactionUnit,
  completion: Completion,
): Promise<void> {
  const done = rollBack(call, unit, completion).catch(call.onRollbackError);
  if (!unit.hasTimedOut) return done;
  await endsWithin(done, ROLLBACK_WAIT_MS);
}

async function rollBack(call: TransactionalCall, unit: TransactionUnit, completion: Completion): Promise<void> {
  // If an outer unit has ended, the savepoint is gone, and the connection may already serve another caller.
  const isOpen = unit.isOpen;
  unit.state = 'rolled back';
  try {
    if (isOpen && !(unit.parent && unit.root.abortCause)) await unit.enqueue(() => completion.rollback());
    noteLostWrites(unit, call.name);
  } catch (cause) {
    unit.parent?.abort({ cause });
    // The database has already undone the savepoint, along with the rest of the transaction.
    if (cause instanceof TransactionError && cause.code === 'TRANSACTION_ENDED') return;
    throw cause;
  } finally {
    await unit.complete('rolled back');
  }
}

/** A savepoint's rollback also undoes what outer calls sent meanwhile, so their transaction must not commit. */
function noteLostWrites({ overlappingUses, overlappingReads, parent, shared }: TransactionUnit, name: string): void {
  if (overlappingUses > overlappingReads) {
    parent?.markRollbackOnly('a NESTED call that it had not awaited undid its statements along with its own');
  } else if (overlappingUses > 0) {
    shared.host.warn(
      `${name} went back to its savepoint after its caller had sent a SELECT, which undid anything that a function in that SELECT wrote or locked. Await a NESTED call before the next query.`,
    );
  }
}
