import { AsyncStore } from '../../../internal/async-store.js';
import { isPlainPromise } from '../chain/promises.js';
import { callTimedOut, transactionEnded } from './transaction-error.js';
import type { OpenTransaction, Participant, TransactionUnit } from './transaction-unit.js';
import type { TransactionWatch } from './transaction-watch.js';

export type { OpenTransaction } from './transaction-unit.js';

/** One call's place in a transaction. */
export interface Participation<T = unknown> extends Participant {
  readonly manager: object;
  readonly unit: TransactionUnit<T>;
  /** Whether the call began the unit. */
  readonly isOwner: boolean;
  /** The call in the same transaction that made this one. */
  readonly caller: Participation<T> | undefined;
  /** Until its call ends. What the call left behind, such as a timer, still sees the frame afterwards. */
  isRunning: boolean;
  hasUsedTransaction: boolean;
}

/** What the async context holds: a frame for each manager that has one, and the calls that are being watched. */
export interface TransactionContext {
  readonly participations: readonly Participation[];
  readonly watches: readonly TransactionWatch[];
}

const EMPTY_CONTEXT: TransactionContext = { participations: [], watches: [] };

const contexts = new AsyncStore<TransactionContext>();

/** Until the process has a manager, watching a call does not follow it, which would slow every promise. */
let hasManagers = false;

export function enableWatching(): void {
  hasManagers = true;
}

export function currentContext(): TransactionContext {
  return contexts.getStore() ?? EMPTY_CONTEXT;
}

export function runInContext<R>(context: TransactionContext, work: () => R): R {
  return contexts.run(context, work);
}

export function participationIn<T>(manager: object, context: TransactionContext): Participation<T> | undefined {
  return context.participations.find((each) => each.manager === manager) as Participation<T> | undefined;
}

export function withParticipation(context: TransactionContext, participation: Participation): TransactionContext {
  const participations = context.participations.filter(({ manager }) => manager !== participation.manager);
  participations.push(participation);
  return { participations, watches: context.watches.filter(({ isRunning }) => isRunning) };
}

/** The scope of work that steps out of a manager's transaction, and so out of a timeout that has already passed. */
export function withoutParticipation(context: TransactionContext, manager: object): TransactionContext {
  return {
    participations: context.participations.filter((participation) => participation.manager !== manager),
    watches: context.watches.filter(({ aborted }) => !aborted),
  };
}

/** The unit that a frame's work goes into. Work whose transaction has ended gets an error, lest it write by halves. */
export function activeUnit<T>(
  participation: Participation<T>,
  context: TransactionContext,
): TransactionUnit<T> | undefined {
  const { unit } = participation;
  for (const { aborted, isRunning } of context.watches)
    if (aborted && (isRunning || unit.effectiveUnit)) throw callTimedOut(aborted);
  if (unit.isOpen) return unit;
  if (unit.isRolledBack || participation.isRunning) throw transactionEnded();
  return unit.effectiveUnit;
}

/** Notes that the running work is about to send a statement. */
export function recordUse(participation: Participation, unit: TransactionUnit, context: TransactionContext): void {
  for (let each: Participation | undefined = participation; each && !each.hasUsedTransaction; each = each.caller)
    each.hasUsedTransaction = true;
  for (let inner = unit.child; inner; inner = inner.child) inner.overlappingUses++;
  for (const watch of context.watches) watch.record(unit);
}

/** Follows a use, for a manager that can tell a read, of which a savepoint's rollback has nothing to undo. */
export function recordIfRead(manager: object, isRead: () => boolean): void {
  const savepoint = participationIn(manager, currentContext())?.unit.effectiveUnit?.child;
  if (!savepoint || !isRead()) return;
  for (let inner: TransactionUnit | undefined = savepoint; inner; inner = inner.child) inner.overlappingReads++;
}

/** The caller's transactions, one for each manager. Work that has outlived a rollback still has that one. */
export function currentTransactions(): readonly OpenTransaction[] {
  return currentContext().participations.flatMap(({ unit }) => (unit.isRolledBack ? unit : (unit.effectiveUnit ?? [])));
}

/** Runs `work` under the watch. If it returns a promise, the caller must handle that promise's rejection. */
export function runWatched<R>(watch: TransactionWatch, work: () => R): R {
  if (!hasManagers) return work();
  const { participations, watches } = currentContext();
  const end = (): void => {
    watch.isRunning = false;
  };
  watch.callerUnits = participations.map(({ unit }) => unit);
  watch.isRunning = true;
  let result: R | undefined;
  try {
    result = contexts.run({ participations, watches: [...watches.filter(({ isRunning }) => isRunning), watch] }, work);
    return result;
  } finally {
    if (isPlainPromise(result)) result.then(end, end);
    else end();
  }
}

/** Like `runWatched`, but awaits the result under the watch, so that a lazy query starts there. */
export async function awaitWatched<R>(watch: TransactionWatch, work: () => R | PromiseLike<R>): Promise<R> {
  return hasManagers ? runWatched(watch, async () => await work()) : work();
}
