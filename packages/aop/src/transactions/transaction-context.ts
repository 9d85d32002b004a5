// How the parts of a transaction relate. A `TransactionUnit` is one database transaction, or a savepoint inside one, so
// units nest. Each `manager.run` call that begins or joins a unit has a `Participation` in it, and the call that began
// the unit is its owner, which commits or rolls it back (see `boundary.ts`). The `TransactionContext` follows async
// calls and holds the innermost participation for each manager, which is how a query finds its transaction. The context
// also holds a `TransactionWatch` for each retry, timeout or eviction around the running code. A watch records which
// units its call has used, so that its aspect can abort them, or tell whether the call is safe to repeat. A retry's
// attempt in its caller's transaction also has a savepoint (see `attempt.ts`).
import { AsyncStore } from '../../../internal/async-store.js';
import { isPlainPromise } from '../chain/promises.js';
import { attemptsIn, noteStatement, runAttempt } from './attempt.js';
import { callTimedOut, endedByDatabase, transactionEnded } from './transaction-error.js';
import type { OpenTransaction, Participant, TransactionUnit } from './transaction-unit.js';
import type { TransactionWatch } from './transaction-watch.js';

export type { OpenTransaction } from './transaction-unit.js';

/** One call's part in a transaction. */
export interface Participation<T = unknown> extends Participant {
  readonly manager: object;
  readonly unit: TransactionUnit<T>;
  /** Whether the call began the unit. */
  readonly isOwner: boolean;
  /** The call that made this call, if it is in the same transaction. */
  readonly caller: Participation<T> | undefined;
  /** False once the call has ended. Work that outlives the call, such as a timer, still sees this participation. */
  isRunning: boolean;
  hasUsedTransaction: boolean;
}

/** The state that follows async calls: the innermost participation for each manager, and the active watches. */
export interface TransactionContext {
  readonly participations: readonly Participation[];
  readonly watches: readonly TransactionWatch[];
  /** The transactions that `REQUIRES_NEW` or `NOT_SUPPORTED` has set aside. */
  readonly suspended: readonly Participation[];
}

const EMPTY_CONTEXT: TransactionContext = { participations: [], watches: [], suspended: [] };

const contexts = new AsyncStore<TransactionContext>();

/** Watches do nothing until a manager exists, since `AsyncLocalStorage` slows every promise in the process. */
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
  return { ...context, participations, watches: context.watches.filter(({ isRunning }) => isRunning) };
}

/** The context for work that suspends a manager's transaction. Timeouts that have expired do not apply to it. */
export function withoutParticipation(context: TransactionContext, manager: object): TransactionContext {
  return {
    participations: context.participations.filter((participation) => participation.manager !== manager),
    watches: context.watches.filter(({ abortReason }) => !abortReason),
    suspended: [...context.suspended, participationIn(manager, context) ?? []]
      .flat()
      .filter(({ unit }) => unit.root.isOpen),
  };
}

/** Whether the running work was started in a transaction of the manager that is still open, even a suspended one. */
export function isWithinTransaction(manager: object): boolean {
  const { participations, suspended } = currentContext();
  return [...participations, ...suspended].some((each) => each.manager === manager && each.unit.root.isOpen);
}

/**
 * The unit that a call's statements go to, or `undefined` for work that has outlived its call and a commit. Throws
 * after a rollback or a timeout, or if the transaction ended while the call still runs, because the statements would
 * then run and commit outside the transaction.
 */
export function activeUnit<T>(
  participation: Participation<T>,
  context: TransactionContext,
): TransactionUnit<T> | undefined {
  const { unit } = participation;
  for (const { abortReason, isRunning } of context.watches)
    if (abortReason && (isRunning || unit.effectiveUnit)) throw callTimedOut(abortReason);
  if (unit.root.abortCause) throw endedByDatabase(unit.root.abortCause);
  if (attemptsIn(unit).some(({ isUndone }) => isUndone)) throw transactionEnded();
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
  noteStatement(unit);
}

/** Marks the last statement as read-only, so that a savepoint's rollback does not count it as a lost write. */
export function recordIfRead(manager: object, isRead: () => boolean): void {
  const savepoint = participationIn(manager, currentContext())?.unit.effectiveUnit?.child;
  if (!savepoint || !isRead()) return;
  for (let inner: TransactionUnit | undefined = savepoint; inner; inner = inner.child) inner.overlappingReads++;
}

/** The caller's transactions, one for each manager. Work that has outlived a rollback gets the rolled-back unit. */
export function currentTransactions(): readonly OpenTransaction[] {
  return currentContext().participations.flatMap(({ unit }) => (unit.isRolledBack ? unit : (unit.effectiveUnit ?? [])));
}

/** Runs `work` under the watch. If it returns a promise, the caller must handle that promise's rejection. */
export function runWatched<R>(watch: TransactionWatch, work: () => R): R {
  if (!hasManagers) return work();
  const context = currentContext();
  const watches = [...context.watches.filter(({ isRunning }) => isRunning), watch];
  const end = (): void => {
    watch.isRunning = false;
  };
  watch.callerParticipations = context.participations;
  watch.isRunning = true;
  let result: R | undefined;
  try {
    result = contexts.run({ ...context, watches }, work);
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

/** Like `awaitWatched`, and undoes what `work` wrote in its caller's transactions if it fails. */
export function awaitAttempt<R>(watch: TransactionWatch, work: () => R | PromiseLike<R>): Promise<R> {
  const units = currentContext().participations.flatMap(({ unit }) => unit.effectiveUnit ?? []);
  return units.length > 0 ? runAttempt(units, watch, () => awaitWatched(watch, work)) : awaitWatched(watch, work);
}
