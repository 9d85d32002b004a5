import { TransactionError, TransactionManager, type Savepoint } from './transaction-manager.js';

/** The part of a node-postgres client that transactions use. */
export interface PgClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[]; rowCount?: number | null; command?: string }>;
  /** With `true`, the pool discards the connection. */
  release(discard?: boolean): void;
  on?(event: 'error', listener: () => void): unknown;
  off?(event: 'error', listener: () => void): unknown;
}

/** Transactions on a node-postgres pool, or anything of its shape. Repositories send their SQL through `query`. */
export class PgTransactionManager extends TransactionManager<PgClient> {
  readonly #pool: { connect(): Promise<PgClient> };
  #savepoints = 0;

  constructor(pool: { connect(): Promise<PgClient> }) {
    super();
    this.#pool = pool;
  }

  /** Runs on the current transaction's connection, or outside a transaction on any. */
  async query<Row = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<{ rows: Row[]; rowCount?: number | null }> {
    const { current } = this;
    const client = current ?? (await this.#connect());
    try {
      return (await client.query(text, values)) as { rows: Row[] };
    } finally {
      if (!current) release(client, false);
    }
  }

  protected async begin(): Promise<PgClient> {
    const client = await this.#connect();
    await discardOnFailure(client, 'BEGIN');
    return client;
  }

  protected async commit(client: PgClient): Promise<void> {
    const { command } = await discardOnFailure(client, 'COMMIT');
    release(client, false);
    // PostgreSQL answers so, without an error, when a statement had failed and the application caught that.
    if (command === 'ROLLBACK') {
      throw new TransactionError(
        'UNEXPECTED_ROLLBACK',
        'PostgreSQL rolled the transaction back, since a statement in it had failed.',
      );
    }
  }

  protected async rollback(client: PgClient): Promise<void> {
    await discardOnFailure(client, 'ROLLBACK');
    release(client, false);
  }

  protected override async savepoint(client: PgClient): Promise<Savepoint> {
    const name = `mini_${++this.#savepoints}`;
    const rollback = (): Promise<unknown> => client.query(`ROLLBACK TO SAVEPOINT ${name}`);
    await client.query(`SAVEPOINT ${name}`);
    return {
      rollback,
      async release() {
        try {
          await client.query(`RELEASE SAVEPOINT ${name}`);
        } catch (error) {
          // A statement since the savepoint failed. Going back makes the outer transaction usable again.
          await rollback();
          throw error;
        }
      },
    };
  }

  async #connect(): Promise<PgClient> {
    const client = await this.#pool.connect();
    client.on?.('error', leaveToNextQuery);
    return client;
  }
}

/** A lost connection fails the next query. Without a listener, it would also end the process. */
function leaveToNextQuery(): void {}

function release(client: PgClient, discard: boolean): void {
  client.release(discard);
  client.off?.('error', leaveToNextQuery);
}

async function discardOnFailure(client: PgClient, statement: string): Promise<{ command?: string }> {
  try {
    return await client.query(statement);
  } catch (error) {
    release(client, true);
    throw error;
  }
}
