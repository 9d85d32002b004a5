import { callbackify } from 'node:util';
import { isCommitRejected } from '../database-errors.js';
import { Routing } from '../routing.js';
import { setSqlSavepoint, type Savepoint } from '../savepoint.js';
import { recordIfRead } from '../transaction-context.js';
import { TransactionError } from '../transaction-error.js';
import { CHECK_USABLE, MAY_HAVE_COMMITTED, ROUTING, TransactionManager, WHEN_FREE } from '../transaction-manager.js';
import { isolationInSql, type TransactionMode } from '../transaction-options.js';

/** The part of a node-postgres client that transactions use. */
export interface PgClient {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[]; rowCount?: number | null; command?: string }>;
  /** With `true`, the pool discards the connection. */
  release(discard?: boolean): void;
  on?(event: 'error', listener: () => void): unknown;
  off?(event: 'error', listener: () => void): unknown;
}

/** A query as node-postgres takes it in an object. The tagged templates of several libraries give one. */
export interface PgQuery {
  readonly text: string;
  readonly values?: readonly unknown[] | undefined;
  /** Makes it a prepared statement. */
  readonly name?: string | undefined;
  readonly rowMode?: 'array' | undefined;
  readonly types?: unknown;
}

/** What a query gives. A pool that is not node-postgres's own may give only the rows. */
export interface PgResult<Row> {
  rows: Row[];
  rowCount?: number | null;
  command?: string;
  fields?: { name: string; dataTypeID: number }[];
}

/**
 * Transactions on a node-postgres pool, or anything of its shape. Repositories send their SQL through `query`.
 *
 * @example
 * const db = new PgTransactionManager(new pg.Pool({ connectionTimeoutMillis: 5000 }));
 * await db.run(() => db.query('insert into notes values ($1)', ['tea']));
 */
export class PgTransactionManager extends TransactionManager<PgClient> {
  readonly #pool: { connect(): Promise<PgClient> };

  constructor(pool: { connect(): Promise<PgClient> }) {
    super();
    this.#pool = pool;
    this[ROUTING] = new Routing({ entry: 'manager.query', canWait: true });
  }

  /** Starts a cursor or a stream on the current transaction's connection. */
  query<Cursor extends { submit(connection: never): void }>(
    // An argument of the type `any` is taken for SQL.
    cursor: 0 extends 1 & Cursor ? never : Cursor,
  ): Cursor;
  /** Runs on the current transaction's connection, or outside a transaction on any. */
  query<Row = Record<string, unknown>>(text: string | PgQuery, values?: readonly unknown[]): Promise<PgResult<Row>>;
  /** The simplest overload comes last, because `Parameters` and `bind` see only the last one. */
  query<Row = Record<string, unknown>>(text: string, values?: unknown[]): Promise<PgResult<Row>>;
  query(query: unknown, ...rest: unknown[]): unknown {
    if (typeof (query as { submit?: unknown } | undefined)?.submit === 'function') return this.#submit(query);
    const callback = rest.at(-1);
    if (typeof callback !== 'function') return this.#query(query, rest[0]);
    return callbackify(() => this.#query(query, rest.at(-2)))(callback as () => void);
  }

  protected async begin(): Promise<PgClient> {
    const client = await this.#connect();
    await discardOnFailure(client, 'BEGIN');
    return client;
  }

  protected override async beginInMode({ isolation, readOnly }: TransactionMode): Promise<PgClient> {
    // The mode is a separate statement, so that a subclass's `begin` still runs.
    const client = await this.begin();
    const modes = [isolation && `ISOLATION LEVEL ${isolationInSql(isolation).toUpperCase()}`, readOnly && 'READ ONLY'];
    await discardOnFailure(client, `SET TRANSACTION ${modes.filter(Boolean).join(', ')}`);
    return client;
  }

  protected async commit(client: PgClient): Promise<void> {
    const { command } = await discardOnFailure(client, 'COMMIT');
    release(client, false);
    // If a statement failed and the application caught the error, PostgreSQL answers COMMIT with ROLLBACK.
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

  protected override savepoint(client: PgClient): Promise<Savepoint> {
    return setSqlSavepoint((sql) => client.query(sql));
  }

  /** @internal */
  override async [CHECK_USABLE](client: PgClient): Promise<void> {
    await client.query('SELECT 1');
  }

  /** @internal */
  override [MAY_HAVE_COMMITTED](error: unknown): boolean {
    // node-postgres gives this error, without sending the statement, if the connection was lost earlier.
    const isUnsent = error instanceof Error && error.message.endsWith('is not queryable');
    return !isUnsent && !isCommitRejected(error);
  }

  #query(query: unknown, values: unknown): Promise<unknown> {
    return this[WHEN_FREE](() => this.#send(query, values));
  }

  async #send(query: unknown, values: unknown): Promise<unknown> {
    const { current } = this;
    if (current) {
      recordIfRead(this, () => isPlainRead(query));
      return current.query(query as string, values as unknown[]);
    }
    const client = await this.#connect();
    // Discard the connection on failure: the query may still be running, or may have left a transaction open.
    const result = await discardOnFailure(client, query as string, values as unknown[]);
    release(client, false);
    return result;
  }

  #submit(cursor: unknown): unknown {
    const { current } = this;
    if (current) return current.query(cursor as string);
    const message = 'A cursor or stream keeps its connection, so it needs a transaction. Read it inside manager.run().';
    throw new TransactionError('TRANSACTION_REQUIRED', message);
  }

  async #connect(): Promise<PgClient> {
    const client = await this.#pool.connect();
    client.on?.('error', ignoreConnectionError);
    return client;
  }
}

/** Whether the SQL only reads. To be safe, a word that may mean a write or a lock counts even inside a string. */
function isPlainRead(query: unknown): boolean {
  const text = typeof query === 'string' ? query : String((query as Partial<PgQuery> | undefined)?.text);
  return /^[\s(]*(select|with|show)\b/i.test(text) && !/\b(insert|update|delete|merge|into|share)\b|;\s*\S/i.test(text);
}

/** Without an `error` listener, a lost connection crashes the process. The next query reports the loss anyway. */
export function ignoreConnectionError(): void {}

export function release(client: PgClient, discard: boolean): void {
  client.release(discard);
  client.off?.('error', ignoreConnectionError);
}

async function discardOnFailure(
  client: PgClient,
  ...query: Parameters<PgClient['query']>
): Promise<{ command?: string }> {
  try {
    return await client.query(...query);
  } catch (error) {
    release(client, true);
    throw error;
  }
}
