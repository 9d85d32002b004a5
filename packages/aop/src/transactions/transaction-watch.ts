import type { TransactionUnit } from './transaction-unit.js';

/** Records what one call does with transactions, for the timeout, retry and eviction aspects. */
export class TransactionWatch {
  isRunning = false;
  /** Whether a whole transaction that began within the call has committed. */
  hasCommitted = false;
  /** Whether such a transaction sent its commit and never got an answer. */
  mayHaveCommitted = false;
  /** Whether the call has failed, and may have written in its caller's transaction what could not be undone. */
  hasLeftWrites = false;
  /** Set once the call has timed out, with the timeout's error as `cause`. */
  abortReason: ErrorOptions | undefined;
  /** The last error that matched `noRollbackFor`, and the unit that kept the writes before it. */
  noRollbackFailure: { readonly error: unknown; readonly unit: TransactionUnit } | undefined;
  /** Called when the call registers `afterCommit` work, before that work can run. */
  onAfterCommitWork: (() => void) | undefined;
  /** The transactions that were current when the call began. */
  callerParticipations: readonly { readonly unit: TransactionUnit }[] = [];
  /** The units that the call has used or begun. */
  #units: TransactionUnit[] = [];

  record(unit: TransactionUnit): void {
    if (this.#units.includes(unit)) return;
    // Drop the units that have ended, since a long call may run any number of transactions.
    this.#units = [...new Set([unit, ...this.#effectiveUnits()])];
    if (this.abortReason) markTimedOut(unit, this.abortReason);
  }

  /** Marks the call's transactions rollback-only, and makes its later statements fail. */
  abort(cause: unknown): void {
    this.abortReason ??= { cause };
    for (const unit of this.#effectiveUnits()) markTimedOut(unit, this.abortReason);
  }

  /** Whether a retry after this error would write twice, or would run in a transaction that cannot commit. */
  async forbidsRepeat(error: unknown): Promise<boolean> {
    if (this.keepsWritesAfter(error) || this.callerParticipations.some(({ unit }) => unit.root.abortCause)) return true;
    for (const unit of this.#usedUnitsOfCaller()) {
      const { host, transaction } = unit.shared;
      if (unit.isRollbackOnly || !(await host.isUsable(transaction))) return true;
    }
    return false;
  }

  /** Whether `noRollbackFor` has kept the call's writes in spite of this error. */
  keepsWritesAfter(error: unknown): boolean {
    const kept = this.noRollbackFailure;
    return kept !== undefined && kept.error === error && !kept.unit.isRolledBack;
  }

  /** Whether the unit's transaction holds statements of the call. */
  hasUsed({ root }: TransactionUnit): boolean {
    return this.#effectiveUnits().some((unit) => unit.root === root);
  }

  #usedUnitsOfCaller(): TransactionUnit[] {
    const used = this.#effectiveUnits();
    return this.callerParticipations
      .flatMap(({ unit }) => unit.effectiveUnit ?? [])
      .filter((unit) => used.includes(unit));
  }

  #effectiveUnits(): TransactionUnit[] {
    return this.#units.flatMap(({ effectiveUnit }) => effectiveUnit ?? []);
  }
}

function markTimedOut(unit: TransactionUnit, options: ErrorOptions): void {
  unit.markRollbackOnly('a call that had used its transaction timed out', options);
  unit.root.hasTimedOut = true;
}
