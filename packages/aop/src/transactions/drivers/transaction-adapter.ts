import type { TransactionMode } from '../transaction-options.js';
import type { Database } from './database.js';
import type { SharedConnection } from './shared-connection.js';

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
  /** @internal */
  readonly database?: Database;
  /** @internal Rolls back on the one connection, for a library that does not after SQLite has refused its COMMIT. */
  rollBackLeftOpen?(): PromiseLike<unknown>;
}

/** @internal How `manager.db` finds the current transaction, and starts a nested one. */
export interface TransactionAccess<Db> {
  /** Sends a statement when its turn comes. `statement` gets the library's transaction, if it belongs in one. */
  send<R>(statement: (transaction: Db | undefined) => R | PromiseLike<R>): Promise<R>;
  /** The library's transaction, for what cannot go through `send`, such as a stream. */
  current(): Db | undefined;
  /** The library's transaction, for a caller that sends nothing on it except through `send`. */
  peek(): Db | undefined;
  /** Follows a savepoint that the application is about to set through the library, and will end by hand. */
  watchSavepoint(): SavepointWatch;
  /** Set where all callers share one connection. */
  readonly connection: SharedConnection | undefined;
  /** Runs `work` as `NESTED`. The access that `work` gets is pinned to that transaction, even without async context. */
  nest<R>(work: (access: TransactionAccess<Db>) => R | Promise<R>, mode?: TransactionMode): Promise<R>;
}

/** @internal */
export interface SavepointWatch {
  /** Call it as each of the savepoint's own statements is sent. */
  noteOwnStatement(): void;
  /** Keeps the transaction from committing if the rollback has also undone another call's statement. */
  noteRollback(): void;
}
