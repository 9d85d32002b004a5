import type { Logger } from '@mini/core';
import { messageOf } from '../../../internal/problems.js';
import { noteStatement, whenFree } from './attempt.js';
import { runAsOwner, runAsParticipant, type TransactionalCall } from './boundary.js';
import { isConnectionLoss } from './database-errors.js';
import type { Routing } from './routing.js';
import type { Savepoint } from './savepoint.js';
import {
  activeUnit,
  currentContext,
  enableWatching,
  participationIn,
  recordUse,
  runInContext,
  withoutParticipation,
  type Participation,
} from './transaction-context.js';
import { callTimedOut, TransactionError } from './transaction-error.js';
import { checkOptions, isStricter, type RunOptions, type TransactionMode } from './transaction-options.js';
import { TransactionUnit, type UnitHost } from './transaction-unit.js';

// The members that only the framework uses are keyed by symbols, so that none can clash with a subclass's.
export const CHECK_USABLE = Symbol('checkUsable');
export const MAY_HAVE_COMMITTED = Symbol('mayHaveCommitted');
export const USE_LOGGER = Symbol('useLogger');
export const OPEN_TRANSACTIONS = Symbol('openTransactions');
export const CURRENT_UNIT = Symbol('currentUnit');
export const WHEN_FREE = Symbol('whenFree');
export const ROUTING = Symbol('routing');
export const WARN_IF_UNTESTED = Symbol('warnIfUntested');

/**
 * The bean that `@Transactional` and `use=transaction` drive. A subclass says how to begin and end a transaction;
 * this class keeps the current one in the async context and applies the propagation rules.
 *
 * @example
 * await manager.run(async () => {
 *   await orders.insert(order);
 *   manager.afterCommit(() => mailer.confirm(order));
 * }, { isolation: 'serializable' });
 */
export abstract class TransactionManager<T = unknown> {
  /** The calls whose transaction is open, or is waiting for a connection. */
  readonly #open = new Set<{ readonly name: string }>();
  #logger: (() => Logger) | undefined;
  /** @internal */
  protected [ROUTING]: Routing | undefined;
  readonly #host: UnitHost<T> = {
    runCallback: async (callback) => {
      try {
        const context = withoutParticipation(currentContext(), this);
        await runInContext({ ...context, watches: [] }, async () => await callback());
      } catch (error) {
        this.#report(error, 'Work that was to follow a transaction failed');
      }
    },
    warn: (message) => (this.#logger ? this.#logger().warn(message) : process.emitWarning(message)),
    isUsable: (transaction) =>
      this[CHECK_USABLE](transaction).then(
        () => true,
        () => false,
      ),
    mayHaveCommitted: (error) => this[MAY_HAVE_COMMITTED](error),
    routesStatements: () => this[ROUTING]?.canWait ?? false,
    savepoint: (transaction) => this.savepoint?.(transaction),
  };

  constructor() {
    enableWatching();
  }

  protected abstract begin(): T | Promise<T>;
  /** Called in place of `begin` when `isolation` or `readOnly` is given. Without this method, both are refused. */
  protected beginInMode?(mode: TransactionMode): T | Promise<T>;
  /** Must free the transaction's resources even if it fails: `rollback` is not called afterwards. */
  protected abstract commit(transaction: T): unknown;
  protected abstract rollback(transaction: T): unknown;
  /** Sets a savepoint. Only `NESTED` propagation needs this method. */
  protected savepoint?(transaction: T): Promise<Savepoint>;

  /**
   * The current transaction. Throws for work whose transaction ended too early, which would otherwise write outside it.
   */
  get current(): T | undefined {
    this[ROUTING]?.noteUse();
    const context = currentContext();
    const participation = participationIn<T>(this, context);
    const unit = participation && activeUnit(participation, context);
    if (!unit) return undefined;
    recordUse(participation, unit, context);
    return unit.shared.transaction;
  }

  /**
   * Makes the transaction roll back. If the caller only joined it, the call that began it gets `UNEXPECTED_ROLLBACK`.
   */
  setRollbackOnly(): void {
    const context = currentContext();
    const participation = participationIn<T>(this, context);
    const unit = participation && activeUnit(participation, context);
    if (!unit) throw new TransactionError('TRANSACTION_REQUIRED', 'setRollbackOnly was called outside a transaction.');
    if (participation.isOwner) unit.rollbackRequested = true;
    else unit.markRollbackOnly('a call that joined its transaction failed or marked it rollback-only');
    for (const watch of context.watches) watch.record(unit);
  }

  /**
   * Runs `work` outside the transaction once the whole of it has committed, and never after a rollback. Where there is
   * no transaction, it runs at once. Its failure is logged.
   */
  afterCommit(work: () => unknown): void {
    if (typeof work !== 'function') throw new TypeError('afterCommit takes a function: afterCommit(() => send()).');
    const context = currentContext();
    const participation = participationIn<T>(this, context);
    // A call that has timed out has failed, even if the transaction around it commits.
    const hasTimedOut = context.watches.some(({ abortReason }) => abortReason);
    for (const watch of context.watches) if (watch.isRunning) watch.onAfterCommitWork?.();
    if (!participation) void this.#host.runCallback(work);
    else if (!hasTimedOut) participation.unit.afterCommit(work);
  }

  /** Runs `work` as a method with these options of `@Transactional` would run. */
  async run<R>(work: () => R | Promise<R>, options: RunOptions = {}): Promise<R> {
    checkOptions(options);
    const { propagation = 'REQUIRED', name = 'This work', isolation } = options;
    const suspends = propagation === 'NOT_SUPPORTED' || propagation === 'REQUIRES_NEW';
    const context = suspends ? withoutParticipation(currentContext(), this) : currentContext();
    if (propagation === 'NOT_SUPPORTED') return runInContext(context, async () => await work());

    const { onRollbackError = (error) => this.#report(error, 'A rollback failed') } = options;
    const call = { manager: this, context, name, options, work, onRollbackError };
    const participation = participationIn<T>(this, context);
    const unit = participation && activeUnit(participation, context);
    if (!unit) {
      if (propagation === 'MANDATORY')
        throw new TransactionError('TRANSACTION_REQUIRED', `${name} must be called in a transaction (MANDATORY).`);
      if (propagation === 'SUPPORTS' || propagation === 'NEVER') return work();
      return this.#runInNew(call);
    }
    if (propagation === 'NEVER')
      throw new TransactionError('TRANSACTION_FORBIDDEN', `${name} must not run in a transaction (NEVER).`);
    if (isolation && isStricter(isolation, unit.shared.isolation)) {
      const message = `${name} needs the isolation ${isolation}, and its caller's transaction did not ask for that. Give the caller the same isolation, or use REQUIRES_NEW.`;
      throw new TransactionError('TRANSACTION_FORBIDDEN', message);
    }
    if (propagation === 'NESTED') return whenFree(unit, () => this.#runInSavepoint(call, unit, participation));
    return runAsParticipant(call, unit, participation);
  }

  /** @internal Like `current`, but does not count as a statement. */
  protected [CURRENT_UNIT](): TransactionUnit<T> | undefined {
    const context = currentContext();
    const participation = participationIn<T>(this, context);
    return participation && activeUnit(participation, context);
  }

  /** @internal Calls `send` once no retry's attempt stands in the way of the caller's statement. */
  protected async [WHEN_FREE]<R>(send: () => R | PromiseLike<R>): Promise<R> {
    const unit = this[CURRENT_UNIT]();
    return unit ? whenFree(unit, send) : send();
  }

  /** @internal Called as the context starts, and at the first transaction for a manager that is used without one. */
  [WARN_IF_UNTESTED](): void {
    this[ROUTING]?.warnIfUntested(this.#host.warn);
  }

  /** @internal Rejects if the database has aborted the transaction after a failed statement. */
  async [CHECK_USABLE](_transaction: T): Promise<void> {}

  /** @internal Whether a commit may have succeeded despite this error. By default, only after a lost connection. */
  [MAY_HAVE_COMMITTED](error: unknown): boolean {
    return isConnectionLoss(error);
  }

  /** @internal */
  [USE_LOGGER](logger: () => Logger): void {
    this.#logger = logger;
  }

  /** @internal */
  [OPEN_TRANSACTIONS](): string[] {
    return Array.from(this.#open, ({ name }) => name);
  }

  async #runInNew<R>(call: TransactionalCall<R>): Promise<R> {
    for (const { abortReason, isRunning } of call.context.watches)
      if (abortReason && isRunning) throw callTimedOut(abortReason);
    this[WARN_IF_UNTESTED]();
    const startedAt = performance.now();
    this.#open.add(call);
    try {
      const transaction = await this.#begin(call);
      const unit = new TransactionUnit({ host: this.#host, transaction, isolation: call.options.isolation, startedAt });
      const rollback = (): unknown => {
        this[ROUTING]?.warnIfUnused(call.name, this.#host.warn);
        return this.rollback(transaction);
      };
      return await runAsOwner(call, unit, { release: () => this.commit(transaction), rollback });
    } finally {
      this.#open.delete(call);
    }
  }

  #begin<R>({ name, options: { isolation, readOnly, native } }: TransactionalCall<R>): T | Promise<T> {
    if (!isolation && !readOnly && native === undefined) return this.begin();
    if (this.beginInMode) return this.beginInMode({ isolation, readOnly, native });
    throw new TypeError(
      `${name} asks for "${isolation ? 'isolation' : 'readOnly'}", which ${this.constructor.name} does not support. Remove the option, or give the manager a beginInMode method.`,
    );
  }

  #runInSavepoint<R>(call: TransactionalCall<R>, parent: TransactionUnit<T>, caller: Participation<T>): Promise<R> {
    const savepoint = this.savepoint?.bind(this);
    if (!savepoint) {
      const message = `NESTED needs savepoints, which ${this.constructor.name} lacks.`;
      throw new TransactionError('NESTED_UNSUPPORTED', message);
    }
    const result = Promise.resolve(parent.lastNestedCall).then(async () => {
      // The transaction may have ended while this call waited.
      if (activeUnit(caller, call.context) !== parent) return this.run(call.work, call.options);
      const unit = new TransactionUnit(parent.shared, parent);
      noteStatement(parent);
      parent.child = unit;
      try {
        const completion = await parent.enqueue(() => savepoint(parent.shared.transaction));
        return await runAsOwner(call, unit, completion, caller);
      } finally {
        parent.child = undefined;
      }
    });
    parent.lastNestedCall = Promise.allSettled([result]);
    return result;
  }

  #report(err: unknown, message: string): void {
    if (this.#logger) this.#logger().error({ err }, message);
    else process.emitWarning(`${message}: ${messageOf(err)}`);
  }
}
