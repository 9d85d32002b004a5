import { AsyncStore } from '../../../internal/async-store.js';
import { isPlainPromise } from '../chain/promises.js';
import { callTimedOut, transactionEnded } from './transaction-error.js';
import type { OpenTransaction, Participant, TransactionUnit } from './transaction-unit.js';
import type { TransactionWatch } from './transaction-watch.js';

export type { OpenTransaction } from './transaction-unit.js';

/** One call's place in a transaction. */
export interface Frame<T = unknown> extends Participant {
  readonly manager: object;
  readonly unit: TransactionUnit<T>;
  /** Whether the call began the unit. */
  readonly isOwner: boolean;
  /** The call in the same transaction that made this one. */
  readonly caller: Frame<T> | undefined;
  /** Until its call ends. What the call left behind, such as a timer, still sees the frame afterwards. */
  isRunning: boolean;
  hasUsed: boolean;
}

/** What the async context holds: a frame for each manager that has one, and the calls that are being watched. */
export interface Scope {
  readonly frames: readonly Frame[];
  readonly watches: readonly TransactionWatch[];
}

const NO_SCOPE: Scope = { frames: [], watches: [] };

const scopes = new AsyncStore<Scope>();

/** Until the process has a manager, watching a call does not follow it, which would slow every promise. */
let hasManagers = false;

export function enableWatching(): void {
  hasManagers = true;
}

export function currentScope(): Scope {
  return scopes.getStore() ?? NO_SCOPE;
}

export function runInScope<R>(scope: Scope, work: () => R): R {
  return scopes.run(scope, work);
}

export function frameOf<T>(manager: object, scope: Scope): Frame<T> | undefined {
  return scope.frames.find((frame) => frame.manager === manager) as Frame<T> | undefined;
}

export function withFrame(scope: Scope, frame: Frame): Scope {
  const frames = scope.frames.filter(({ manager }) => manager !== frame.manager);
  frames.push(frame);
  return { frames, watches: scope.watches.filter(({ isRunning }) => isRunning) };
}

/** The scope of work that steps out of a manager's transaction, and so out of a timeout that has already passed. */
export function withoutFrame(scope: Scope, manager: object): Scope {
  return {
    frames: scope.frames.filter((frame) => frame.manager !== manager),
    watches: scope.watches.filter(({ aborted }) => !aborted),
  };
}

/** The unit that a frame's work goes into. Work whose transaction has ended gets an error, lest it write by halves. */
export function openUnit<T>(frame: Frame<T>, scope: Scope): TransactionUnit<T> | undefined {
  const { unit } = frame;
  for (const { aborted, isRunning } of scope.watches)
    if (aborted && (isRunning || unit.holder)) throw callTimedOut(aborted);
  if (unit.isOpen) return unit;
  if (unit.isRolledBack || frame.isRunning) throw transactionEnded();
  return unit.holder;
}

/** Notes that the running work is about to send a statement. */
export function recordUse(frame: Frame, unit: TransactionUnit, scope: Scope): void {
  for (let each: Frame | undefined = frame; each && !each.hasUsed; each = each.caller) each.hasUsed = true;
  for (let inner = unit.child; inner; inner = inner.child) inner.overlaps++;
  for (const watch of scope.watches) watch.record(unit);
}

/** Follows a use, for a manager that can tell a read, of which a savepoint's rollback has nothing to undo. */
export function recordIfRead(manager: object, isRead: () => boolean): void {
  const savepoint = frameOf(manager, currentScope())?.unit.holder?.child;
  if (!savepoint || !isRead()) return;
  for (let inner: TransactionUnit | undefined = savepoint; inner; inner = inner.child) inner.overlappingReads++;
}

/** The caller's transactions, one for each manager. Work that has outlived a rollback still has that one. */
export function currentTransactions(): readonly OpenTransaction[] {
  return currentScope().frames.flatMap(({ unit }) => (unit.isRolledBack ? unit : (unit.holder ?? [])));
}

/** Runs `work` under the watch. If it returns a promise, the caller must handle that promise's rejection. */
export function runWatched<R>(watch: TransactionWatch, work: () => R): R {
  if (!hasManagers) return work();
  const { frames, watches } = currentScope();
  const end = (): void => {
    watch.isRunning = false;
  };
  watch.callerUnits = frames.map(({ unit }) => unit);
  watch.isRunning = true;
  let result: R | undefined;
  try {
    result = scopes.run({ frames, watches: [...watches.filter(({ isRunning }) => isRunning), watch] }, work);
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
