export type Dialect = 'postgres' | 'mysql' | 'sqlite';

/** @internal What an ORM's manager knows of the database behind its client. */
export interface Database {
  /** The ORM and its driver, such as `Knex with mysql2`. */
  readonly name: string;
  /** Unset for a database that is none of the three. */
  readonly dialect: Dialect | undefined;
  readonly isTested: boolean;
  /** Whether all callers share one connection. */
  readonly hasOneConnection: boolean;
}

type Execute = (sql: string) => PromiseLike<unknown>;

/**
 * Asks whether the database has ended the transaction by itself. MySQL does at a deadlock, and SQLite at an
 * `OR ROLLBACK` or a full disk, and both then commit each later statement. PostgreSQL refuses later statements instead.
 */
export async function hasEnded(dialect: Dialect | undefined, execute: Execute): Promise<boolean> {
  const succeeds = async (sql: string): Promise<boolean> =>
    (await Promise.allSettled([execute(sql)]))[0].status === 'fulfilled';
  if (dialect === 'sqlite') return succeeds('BEGIN');
  if (dialect !== 'mysql') return false;
  // Outside a transaction, MySQL accepts a savepoint and forgets it at once.
  if (await succeeds('SAVEPOINT mini_probe')) return !(await succeeds('RELEASE SAVEPOINT mini_probe'));
  // For a driver that cannot send SAVEPOINT. This statement fails in a transaction, which the ORM may log.
  return succeeds('SET TRANSACTION READ WRITE');
}
