/** A point within a transaction that it can go back to. */
export interface Savepoint {
  release(): unknown;
  rollback(): unknown;
}

let count = 0;

/** Sets a savepoint with the statements that PostgreSQL, MySQL and SQLite share. */
export async function setSqlSavepoint(
  execute: (sql: string) => PromiseLike<unknown>,
): Promise<Record<keyof Savepoint, () => Promise<void>>> {
  const name = `mini_${++count}`;
  async function rollback(): Promise<void> {
    await execute(`ROLLBACK TO SAVEPOINT ${name}`);
    // `ROLLBACK TO` keeps the savepoint, and PostgreSQL has room for only a few thousand.
    await execute(`RELEASE SAVEPOINT ${name}`);
  }
  async function release(): Promise<void> {
    try {
      await execute(`RELEASE SAVEPOINT ${name}`);
    } catch (error) {
      // A statement after the savepoint has failed. Rolling back to it makes the outer transaction usable again.
      await rollback();
      throw error;
    }
  }
  await execute(`SAVEPOINT ${name}`);
  return { release, rollback };
}
