import { isObject } from '../../../../internal/type-checks.js';
import { isCommitRejected } from '../commit-failure.js';
import { setSqlSavepoint, type Savepoint } from '../savepoint.js';
import { currentContext, participationIn, runInContext } from '../transaction-context.js';
import { transactionEnded, TransactionError } from '../transaction-error.js';
import { CHECK_USABLE, MAY_HAVE_COMMITTED, TransactionManager } from '../transaction-manager.js';
import type { TransactionMode } from '../transaction-options.js';
import { forwardingProxy } from './forwarding-proxy.js';

/** How to drive a library whose transactions last as long as a callback. */
export interface TransactionAdapter<Db> {
  /** Calls the library's own `transaction`, which must commit when `work` resolves and roll back when it rejects. */
  transaction(work: (transaction: Db) => Promise<void>, mode: TransactionMode): PromiseLike<unknown>;
  /** Sends a statement that has no parameters, for savepoints and the check before a commit. */
  execute(transaction: Db, sql: string): PromiseLike<unknown>;
  /** Whether `transaction` honours this `isolation` and `readOnly`. Without it, both are refused. */
  supports?(mode: TransactionMode): boolean;
  /** @internal Makes `db`, where forwarding each call to the current transaction is not enough. */
  view?(access: TransactionAccess<Db>): Db;
}

/** @internal How `manager.db` finds the current transaction, and starts a nested one. */
export interface TransactionAccess<Db> {
  /** The library's object for the transaction that a statement belongs in, if there is one. */
  current(): Db | undefined;
  /** Runs `work` as `NESTED`. The access that `work` gets is pinned to that transaction, even without async context. */
  nest<R>(work: (access: TransactionAccess<Db>) => R | Promise<R>, mode?: TransactionMode): Promise<R>;
}

/** The promise that the library's `transaction` callback returned. Settling it commits or rolls back. */
interface PendingCallback {
  readonly resolve: () => void;
  readonly reject: (reason: Error) => void;
  /** The library's own promise for the transaction. */
  readonly ended: Promise<unknown>;
}

/** Thrown into a library's callback to make it roll back. */
export const ROLLBACK = new Error('The transaction is rolled back.');

/**
 * Transactions for any library with a `db.transaction(callback)`. `drizzleTransactions` and its like return one.
 *
 * @example
 * const manager = new CallbackTransactionManager(pglite, {
 *   transaction: (work) => pglite.transaction(work),
 *   execute: (transaction, sql) => transaction.exec(sql),
 * });
 * await manager.run(() => manager.db.query('insert into notes values ($1)', ['tea']));
 */
export class CallbackTransactionManager<Db extends object = object> extends TransactionManager<Db> {
  /** The library's client. Its queries run in the current transaction, and outside one as they otherwise would. */
  readonly db: Db;
  readonly #adapter: TransactionAdapter<Db>;
  readonly #pending = new Map<Db, PendingCallback>();

  constructor(db: Db, adapter: TransactionAdapter<Db>) {
    super();
    this.#adapter = adapter;
    const access: TransactionAccess<Db> = {
      current: () => this.current,
      nest: (work, mode) => this.#nest(work, mode),
    };
    this.db = adapter.view ? adapter.view(access) : forwardingView(db, access);
  }

  protected begin(): Promise<Db> {
    return this.#start({});
  }

  protected override beginInMode(mode: TransactionMode): Promise<Db> {
    const { isolation, readOnly, native } = mode;
    if (native !== undefined || this.#adapter.supports?.(mode)) return this.#start(mode);
    const asked = [isolation && `the isolation ${isolation}`, readOnly && 'readOnly'].filter(Boolean).join(' and ');
    throw new TypeError(`This database or its library cannot begin a transaction with ${asked}. Remove the option.`);
  }

  protected async commit(transaction: Db): Promise<void> {
    try {
      // After a failed statement PostgreSQL answers COMMIT with a rollback, which the libraries do not report.
      await this[CHECK_USABLE](transaction);
    } catch (cause) {
      // A failure of this rollback has the same cause, so it is not reported separately.
      await Promise.allSettled([this.rollback(transaction)]);
      throw failedStatement(cause);
    }
    const callback = this.#take(transaction);
    callback.resolve();
    await callback.ended;
  }

  protected async rollback(transaction: Db): Promise<void> {
    const callback = this.#take(transaction);
    callback.reject(ROLLBACK);
    try {
      await callback.ended;
    } catch (error) {
      if (error !== ROLLBACK) throw error;
    }
  }

  protected override async savepoint(transaction: Db): Promise<Savepoint> {
    const { release, rollback } = await setSqlSavepoint((sql) => this.#adapter.execute(transaction, sql));
    return { rollback, release: () => release().catch((cause: unknown) => Promise.reject(failedStatement(cause))) };
  }

  /** @internal */
  override async [CHECK_USABLE](transaction: Db): Promise<void> {
    await this.#adapter.execute(transaction, 'SELECT 1');
  }

  /** @internal */
  override [MAY_HAVE_COMMITTED](error: unknown): boolean {
    return !isCommitRejected(error);
  }

  #start(mode: TransactionMode): Promise<Db> {
    return new Promise((begun, failed) => {
      let hasBegun = false;
      const work = (transaction: Db): Promise<void> =>
        new Promise((resolve, reject) => {
          if (hasBegun) throw repeatedCallback();
          if (!isObject(transaction) || this.#pending.has(transaction))
            throw new TypeError("The adapter's transaction must give work an object that is that transaction's alone.");
          hasBegun = true;
          this.#pending.set(transaction, { resolve, reject, ended });
          begun(transaction);
        });
      const ended = Promise.resolve().then(() => this.#adapter.transaction(work, mode));
      // These handlers matter only before the transaction has begun. Later, `commit` or `rollback` gets the outcome.
      ended.then(() => failed(new TypeError("The library's transaction ended without calling its callback.")), failed);
    });
  }

  #take(transaction: Db): PendingCallback {
    const callback = this.#pending.get(transaction);
    if (!callback) throw transactionEnded();
    this.#pending.delete(transaction);
    return callback;
  }

  #nest<R>(work: (access: TransactionAccess<Db>) => R | Promise<R>, mode?: TransactionMode): Promise<R> {
    return this.run(() => work(this.#pinnedAccess()), { ...mode, propagation: 'NESTED' });
  }

  #pinnedAccess(): TransactionAccess<Db> {
    const context = currentContext();
    const root = participationIn(this, context)?.unit.root;
    const enter = <R>(work: () => R): R => {
      if (root?.state !== 'open') throw transactionEnded();
      const isInTransaction = participationIn(this, currentContext())?.unit.root === root;
      return isInTransaction ? work() : runInContext(context, work);
    };
    return {
      current: () => enter(() => this.current),
      nest: async (work, mode) => enter(() => this.#nest(work, mode)),
    };
  }
}

function failedStatement(cause: unknown): TransactionError {
  const message = 'The work was rolled back, since a statement in it had failed or its connection was lost.';
  return new TransactionError('UNEXPECTED_ROLLBACK', message, { cause });
}

/** Some libraries retry a conflict by calling the callback again, but the application's work has ended by then. */
function repeatedCallback(): TransactionError {
  const message = 'The library rolled the work back and asked for it again. Use a retry to run a transaction again.';
  return new TransactionError('UNEXPECTED_ROLLBACK', message);
}

function forwardingView<Db extends object>(db: Db, access: TransactionAccess<Db>): Db {
  const transaction = (work: (db: Db) => unknown, ...rest: unknown[]): Promise<unknown> => {
    if (typeof work !== 'function' || rest.length > 0)
      throw new TypeError('On manager.db, transaction() takes only a callback. Give options to manager.run().');
    return access.nest((inner) => work(forwardingView(db, inner)));
  };
  return forwardingProxy(db, () => access.current() ?? db, { members: { transaction } });
}
