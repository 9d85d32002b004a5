import { AsyncStore } from '../../../internal/async-store.js';
import { isPlainPromise } from '../chain/promises.js';
import { callTimedOut, transactionEnded } from './transaction-error.js';
import type { OpenTransaction, Participant, TransactionUnit } from './transaction-unit.js';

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
  return unitsOf(currentScope().frames);
}

function unitsOf(frames: readonly Frame[]): TransactionUnit[] {
  return frames.flatMap(({ unit }) => (unit.isRolledBack ? unit : (unit.holder ?? [])));
}

/** Follows what one call does with transactions, for an aspect that may cut it short or repeat it. */
export class TransactionWatch {
  isRunning = false;
  /** Whether a whole transaction that began within the call has committed. */
  hasCommitted = false;
  /** Whether one has been sent a commit whose answer never came. */
  mayHaveCommitted = false;
  aborted: ErrorOptions | undefined;
  /** The last error that `noRollbackFor` let through, and where the writes before it went. */
  keptFailure: { readonly error: unknown; readonly unit: TransactionUnit } | undefined;
  #frames = NO_SCOPE.frames;
  /** The units that the call has used or begun. */
  #units: TransactionUnit[] = [];

  /** For a call that is awaited, so that a lazy query that it returns starts within the watch. */
  async run<R>(work: () => R | PromiseLike<R>): Promise<R> {
    return hasManagers ? this.enter(async () => await work()) : work();
  }

  /** Gives what `work` gives. Where that is a promise, the caller must handle its rejection. */
  enter<R>(work: () => R): R {
    if (!hasManagers) return work();
    const { frames, watches } = currentScope();
    const end = (): void => void (this.isRunning = false);
    this.#frames = frames;
    this.isRunning = true;
    let result: R | undefined;
    try {
      return (result = scopes.run({ frames, watches: [...watches.filter(({ isRunning }) => isRunning), this] }, work));
    } finally {
      if (isPlainPromise(result)) result.then(end, end);
      else end();
    }
  }

  record(unit: TransactionUnit): void {
    if (this.#units.includes(unit)) return;
    // Those that have ended are dropped, since a call may go through any number of them.
    this.#units = [...new Set([unit, ...this.#holders()])];
    if (this.aborted) markTimedOut(unit, this.aborted);
  }

  /** Keeps what the call has written from being committed, and the call from writing more. */
  abort(cause: unknown): void {
    this.aborted ??= { cause };
    for (const unit of this.#holders()) markTimedOut(unit, this.aborted);
  }

  /** Whether running the call again, now that it has failed with this error, would write twice or in vain. */
  async forbidsRepeat(error: unknown): Promise<boolean> {
    const kept = this.keptFailure;
    if (kept && kept.error === error && !kept.unit.isRolledBack) return true;
    for (const unit of this.#usedUnitsOfCaller()) {
      const { host, transaction } = unit.shared;
      if (unit.isRollbackOnly || !(await host.isUsable(transaction))) return true;
    }
    return false;
  }

  /** Whether statements of the call stand in a transaction that was open before it. */
  get hasUsedCallersTransaction(): boolean {
    return this.#usedUnitsOfCaller().length > 0;
  }

  #usedUnitsOfCaller(): TransactionUnit[] {
    const used = this.#holders();
    return unitsOf(this.#frames).filter((unit) => used.includes(unit));
  }

  #holders(): TransactionUnit[] {
    return this.#units.flatMap(({ holder }) => holder ?? []);
  }
}

function markTimedOut(unit: TransactionUnit, options: ErrorOptions): void {
  unit.markRollbackOnly('a call that had used its transaction timed out', options);
  unit.root.hasTimedOut = true;
}
