import { isObject } from '../../../../internal/type-checks.js';
import { isCommitRejected } from '../database-errors.js';
import { Routing } from '../routing.js';
import { setSqlSavepoint, type Savepoint } from '../savepoint.js';
import { currentContext, participationIn, runInContext } from '../transaction-context.js';
import { transactionEnded, TransactionError } from '../transaction-error.js';
import {
  CHECK_USABLE,
  CURRENT_UNIT,
  MAY_HAVE_COMMITTED,
  ROUTING,
  TransactionManager,
  WHEN_FREE,
} from '../transaction-manager.js';
import type { TransactionMode } from '../transaction-options.js';
import { hasEnded } from './database.js';
import { forwardingView } from './forwarding-proxy.js';
import { SharedConnection } from './shared-connection.js';
import { StatementQueue } from './statement-queue.js';
import type { SavepointWatch, TransactionAccess, TransactionAdapter } from './transaction-adapter.js';

/** The promise that the library's `transaction` callback returned. Settling it commits or rolls back. */
interface PendingCallback {
  readonly resolve: () => void;
  readonly reject: (reason: Error) => void;
  /** The library's own promise for the transaction. */
  readonly ended: Promise<unknown>;
  /** The library has settled that promise before the callback's, as postgres.js does when the connection is lost. */
  hasEndedEarly: boolean;
  readonly statements: StatementQueue;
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
  readonly #connection: SharedConnection | undefined;

  constructor(db: Db, adapter: TransactionAdapter<Db>) {
    super();
    const { database } = adapter;
    const untested = database?.isTested === false ? database.name : undefined;
    this[ROUTING] = new Routing({ entry: 'manager.db', canWait: database !== undefined, untested });
    this.#adapter = adapter;
    this.#connection = database?.hasOneConnection ? new SharedConnection(this) : undefined;
    const access = this.#access((work) => work());
    this.db = adapter.view ? adapter.view(access) : forwardingView(db, access);
  }

  override get current(): Db | undefined {
    const transaction = super.current;
    if (transaction) this.#callbackOf(transaction).statements.isBypassed = true;
    return transaction;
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
    const { statements } = callback;
    await statements.drain(this.#adapter.database?.dialect === 'mysql');
    // postgres.js would send its ROLLBACK on the lost connection, which it may have opened again for another caller.
    if (callback.hasEndedEarly) return;
    callback.reject(ROLLBACK);
    try {
      await callback.ended;
    } catch (error) {
      if (error !== ROLLBACK) throw error;
    }
    if (statements.end && !statements.end.cause) throw endedUnseen();
  }

  protected override async savepoint(transaction: Db): Promise<Savepoint> {
    const { release, rollback } = await setSqlSavepoint((sql) => this.#execute(transaction, sql));
    return { rollback, release: () => release().catch((cause: unknown) => Promise.reject(failedStatement(cause))) };
  }

  /** @internal */
  override async [CHECK_USABLE](transaction: Db): Promise<void> {
    await this.#execute(transaction, 'SELECT 1');
  }

  /** @internal */
  override [MAY_HAVE_COMMITTED](error: unknown): boolean {
    return !isCommitRejected(error);
  }

  #start(mode: TransactionMode): Promise<Db> {
    const adapter = this.#adapter;
    return new Promise((begun, failed) => {
      let callback: PendingCallback | undefined;
      const work = (transaction: Db): Promise<void> =>
        new Promise((resolve, reject) => {
          if (callback) throw repeatedCallback();
          if (!isObject(transaction) || this.#pending.has(transaction))
            throw new TypeError("The adapter's transaction must give work an object that is that transaction's alone.");
          const execute = async (sql: string): Promise<unknown> => adapter.execute(transaction, sql);
          const statements = new StatementQueue(() => hasEnded(adapter.database?.dialect, execute));
          callback = { resolve, reject, ended, hasEndedEarly: false, statements };
          this.#pending.set(transaction, callback);
          begun(transaction);
        });
      const transact = async (): Promise<void> => {
        try {
          await adapter.transaction(work, mode);
        } catch (error) {
          // This ROLLBACK fails where no transaction was left open.
          if (this.#connection && callback && error !== ROLLBACK)
            await Promise.allSettled([adapter.rollBackLeftOpen?.()]);
          throw error;
        }
      };
      const ended = Promise.resolve().then(() => this.#onConnection(transact));
      // This matters only until `commit` or `rollback` settles the callback, after which they get the outcome.
      function endEarly(cause: unknown): void {
        if (!callback) return failed(cause);
        callback.hasEndedEarly = true;
        callback.statements.end ??= { cause };
      }
      ended.then(
        () => endEarly(new TypeError("The library's transaction ended without calling its callback.")),
        endEarly,
      );
    });
  }

  #callbackOf(transaction: Db): PendingCallback {
    const callback = this.#pending.get(transaction);
    if (!callback) throw transactionEnded();
    return callback;
  }

  #take(transaction: Db): PendingCallback {
    const callback = this.#callbackOf(transaction);
    this.#pending.delete(transaction);
    return callback;
  }

  #onConnection<R>(work: () => R | PromiseLike<R>): R | PromiseLike<R> {
    return this.#connection ? this.#connection.run(work) : work();
  }

  async #execute(transaction: Db, sql: string): Promise<unknown> {
    return this.#callbackOf(transaction).statements.send(() => this.#adapter.execute(transaction, sql));
  }

  #send<R>(statement: (transaction: Db | undefined) => R | PromiseLike<R>): Promise<R> {
    return this[WHEN_FREE](() => {
      const transaction = super.current;
      if (!transaction) return this.#onConnection(() => statement(undefined));
      return this.#callbackOf(transaction).statements.send(() => statement(transaction));
    });
  }

  #watchSavepoint(): SavepointWatch {
    const unit = this[CURRENT_UNIT]();
    if (!unit) throw transactionEnded();
    const { statements } = this.#callbackOf(unit.shared.transaction);
    let expected = statements.count;
    return {
      noteOwnStatement() {
        expected++;
      },
      noteRollback() {
        if (statements.count > expected)
          unit.effectiveUnit?.markRollbackOnly("a rollback by hand undid other calls' statements along with its own");
      },
    };
  }

  /** `enter` runs its argument in the async context that the access is for. */
  #access(enter: <R>(work: () => R) => R): TransactionAccess<Db> {
    return {
      send: async (statement) => enter(() => this.#send(statement)),
      current: () => enter(() => this.current),
      peek: () => enter(() => this[CURRENT_UNIT]()?.shared.transaction),
      watchSavepoint: () => enter(() => this.#watchSavepoint()),
      connection: this.#connection,
      nest: async (work, mode) =>
        enter(() => this.run(() => work(this.#pinnedAccess()), { ...mode, propagation: 'NESTED' })),
    };
  }

  #pinnedAccess(): TransactionAccess<Db> {
    const context = currentContext();
    const root = participationIn(this, context)?.unit.root;
    return this.#access((work) => {
      if (root?.state !== 'open') throw transactionEnded();
      const isInTransaction = participationIn(this, currentContext())?.unit.root === root;
      return isInTransaction ? work() : runInContext(context, work);
    });
  }
}

function endedUnseen(): Error {
  return new Error(
    'The database had already ended the transaction, so some of its writes may be committed. MySQL commits at a ' +
      'statement such as CREATE, ALTER or TRUNCATE. Keep those out of transactions.',
  );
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
