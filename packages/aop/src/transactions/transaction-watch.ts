import type { TransactionUnit } from './transaction-unit.js';

/** Follows what one call does with transactions, for an aspect that may cut it short or repeat it. */
export class TransactionWatch {
  isRunning = false;
  /** Whether a whole transaction that began within the call has committed. */
  hasCommitted = false;
  /** Whether one has been sent a commit whose answer never came. */
  mayHaveCommitted = false;
  aborted: ErrorOptions | undefined;
  /** The last error that `noRollbackFor` let through, and where the writes before it went. */
  noRollbackFailure: { readonly error: unknown; readonly unit: TransactionUnit } | undefined;
  /** The units that the call's caller was in. */
  callerUnits: readonly TransactionUnit[] = [];
  /** The units that the call has used or begun. */
  #units: TransactionUnit[] = [];

  record(unit: TransactionUnit): void {
    if (this.#units.includes(unit)) return;
    // Those that have ended are dropped, since a call may go through any number of them.
    this.#units = [...new Set([unit, ...this.#effectiveUnits()])];
    if (this.aborted) markTimedOut(unit, this.aborted);
  }

  /** Keeps what the call has written from being committed, and the call from writing more. */
  abort(cause: unknown): void {
    this.aborted ??= { cause };
    for (const unit of this.#effectiveUnits()) markTimedOut(unit, this.aborted);
  }

  /** Whether running the call again, now that it has failed with this error, would write twice or in vain. */
  async forbidsRepeat(error: unknown): Promise<boolean> {
    const kept = this.noRollbackFailure;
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
    const used = this.#effectiveUnits();
    return this.callerUnits.flatMap(({ effectiveUnit }) => effectiveUnit ?? []).filter((unit) => used.includes(unit));
  }

  #effectiveUnits(): TransactionUnit[] {
    return this.#units.flatMap(({ effectiveUnit }) => effectiveUnit ?? []);
  }
}

function markTimedOut(unit: TransactionUnit, options: ErrorOptions): void {
  unit.markRollbackOnly('a call that had used its transaction timed out', options);
  unit.root.hasTimedOut = true;
}
