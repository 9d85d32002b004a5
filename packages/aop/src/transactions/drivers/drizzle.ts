import { rejectInsteadOfThrowing, TransactionError } from '../transaction-error.js';
import { isolationInSql, parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager, ROLLBACK } from './callback-transaction-manager.js';
import { clientOf, invoke, overriding, sqliteSupports } from './client-parts.js';
import type { Database, Dialect } from './database.js';
import { ignoreConnectionError, release, type PgClient } from './pg-transaction-manager.js';
import type { TransactionAccess } from './transaction-adapter.js';

type Methods = Record<string, (...args: unknown[]) => unknown>;

interface Config {
  readonly isolationLevel?: string | undefined;
  readonly accessMode?: string | undefined;
}

interface Session {
  client?: object;
  transaction(work: (transaction: Drizzle) => Promise<void>, config?: Config): Promise<unknown>;
}

interface Drizzle {
  readonly session: Session;
  readonly dialect: object;
  readonly _: object;
  readonly query?: Record<string, object>;
  /** Set only on SQLite databases, which also have `run` in place of `execute`. */
  readonly resultKind?: 'sync' | 'async';
  execute(sql: string): PromiseLike<unknown>;
  run(sql: string): PromiseLike<unknown>;
}

/** The methods of a session or a prepared query that send a statement and give a promise. */
const SENDING = new Set<unknown>(['execute', 'run', 'all', 'get', 'values', 'count', 'batch', 'transaction']);

const DIALECTS: Record<string, Dialect> = {
  PgDialect: 'postgres',
  MySqlDialect: 'mysql',
  SQLiteAsyncDialect: 'sqlite',
};
const TESTED_SESSIONS = ['NodePgSession', 'PostgresJsSession', 'MySql2Session', 'LibSQLSession'];

/** The postgres.js sessions that have moved to an inner scope. */
const inInnerScope = new WeakSet<Session>();

/**
 * Transactions through Drizzle. `manager.db` is the database, with the type that it had.
 *
 * @example
 * const manager = drizzleTransactions(drizzle(pool, { schema }));
 * await manager.run(() => manager.db.insert(items).values({ name: 'tea' }));
 */
export function drizzleTransactions<Db extends { transaction(...args: never[]): unknown }>(
  db: Db,
): CallbackTransactionManager<Db> {
  const drizzle = clientOf<Drizzle>(db, ['transaction', 'select'], 'drizzleTransactions takes what drizzle() returns.');
  checkDriver(drizzle);
  const isSqlite = drizzle.resultKind !== undefined;
  const manager = new CallbackTransactionManager(drizzle, {
    transaction(work, { isolation, readOnly, native }) {
      if (native) return transact(drizzle.session, work, native);
      if (!isolation && !readOnly) return transact(drizzle.session, work);
      const isolationLevel = isolation && isolationInSql(isolation);
      return transact(drizzle.session, work, { isolationLevel, accessMode: readOnly ? 'read only' : undefined });
    },
    async execute(transaction, sql) {
      if (sql.startsWith('SAVEPOINT')) await enterInnerScope(transaction.session);
      return isSqlite ? transaction.run(sql) : transaction.execute(sql);
    },
    database: databaseOf(drizzle),
    supports: (mode) => !isSqlite || sqliteSupports(mode),
    view: (access) => view(drizzle, access),
  });
  return manager as unknown as CallbackTransactionManager<Db>;
}

function databaseOf({ session, dialect }: Drizzle): Database {
  const kind = kindOf(session);
  return {
    name: `Drizzle with ${kind.replace(/Session$/, '')}`,
    dialect: DIALECTS[kindOf(dialect)],
    isTested: TESTED_SESSIONS.includes(kind),
    hasOneConnection: kind === 'MySql2Session' && !('getConnection' in (session.client ?? {})),
  };
}

/** Drizzle's own name for an object's class, which survives a minifier. */
function kindOf({ constructor }: object): string {
  return String(Reflect.get(constructor, Symbol.for('drizzle:entityKind')));
}

/**
 * postgres.js fails a scope in which any statement has failed, even one that `ROLLBACK TO` has undone. So from the
 * first savepoint on, statements go through an inner scope of its own. That scope never settles, and commits with the
 * rest.
 */
async function enterInnerScope(session: Session): Promise<void> {
  if (kindOf(session) !== 'PostgresJsSession' || inInnerScope.has(session)) return;
  session.client = await new Promise<object>((entered, failed) => {
    const stay = (inner: object): Promise<never> => new Promise(() => entered(inner));
    (invoke(session.client, 'savepoint', [stay]) as Promise<unknown>).catch(failed);
  });
  inInnerScope.add(session);
}

function checkDriver(db: Drizzle): void {
  if ('$replicas' in db)
    throw new TypeError(
      'Give drizzleTransactions the primary database, and then call withReplicas(manager.db, replicas).',
    );
  if (db.resultKind === 'sync')
    throw new TypeError("A synchronous driver's transactions cannot span an await. Use one such as @libsql/client.");
  if (db.session.client && 'connectionParameters' in db.session.client)
    throw new TypeError("On one pg.Client, the callers' transactions would mix. Give drizzle() a pg.Pool.");
}

/**
 * Runs Drizzle's `transaction`. On a node-postgres pool, Drizzle leaks a connection whose BEGIN fails, and lets a lost
 * connection crash the process. So this function checks the connection out and releases it itself.
 */
async function transact(session: Session, work: (db: Drizzle) => Promise<void>, config?: Config): Promise<unknown> {
  if (!session.client || !('idleCount' in session.client)) return session.transaction(work, config);
  const client = await (session.client as unknown as { connect(): Promise<PgClient> }).connect();
  client.on?.('error', ignoreConnectionError);
  let isBroken = false;
  try {
    return await overriding(session, { client }).transaction(work, config);
  } catch (error) {
    isBroken = error !== ROLLBACK;
    throw error;
  } finally {
    release(client, isBroken);
  }
}

/** Query builders send their SQL through the session. Replacing it routes every builder to the current transaction. */
function view(db: Drizzle, access: TransactionAccess<Drizzle>, members: object = {}): Drizzle {
  const session = routedSession(db.session, access);
  const tables = Object.entries(db.query ?? {}).map(([name, table]) => [name, overriding(table, { session })]);
  const transaction = (work: (db: Drizzle) => unknown, config?: Config): Promise<unknown> =>
    access.nest((inner) => work(view(db, inner, transactionMembers(inner))), {
      isolation: parseIsolation(config?.isolationLevel),
      native: config && Object.keys(config).length > 0 ? config : undefined,
    });
  // The view is a copy and not a proxy, because `withReplicas` spreads it.
  const copy: Drizzle = Object.create(Object.getPrototypeOf(db));
  const routed = { session, _: { ...db._, session }, query: Object.fromEntries(tables), transaction };
  return Object.assign(copy, db, routed, members);
}

/** The extra members of the `tx` that a `db.transaction` callback receives. */
function transactionMembers(access: TransactionAccess<Drizzle>): Methods {
  return {
    rollback: () => invoke(access.current(), 'rollback', []),
    setTransaction: (...args) => invoke(access.current(), 'setTransaction', args),
  };
}

function routedSession(session: Session, access: TransactionAccess<Drizzle>): Session {
  function call(transaction: Drizzle | undefined, method: string, args: unknown[]): unknown {
    if (transaction && method === 'batch') {
      const message = 'db.batch() is a transaction of its own. Inside another, await the queries one by one.';
      throw new TransactionError('TRANSACTION_FORBIDDEN', message);
    }
    return invoke(transaction?.session ?? session, method, args);
  }
  return new Proxy(session, {
    get(_, key) {
      const value: unknown = Reflect.get(session, key);
      if (typeof value !== 'function' || typeof key !== 'string' || key === 'constructor') return value;
      if (key.startsWith('prepare')) return (...args: unknown[]) => routedQuery(session, key, args, access);
      if (SENDING.has(key)) return (...args: unknown[]) => access.send((transaction) => call(transaction, key, args));
      return (...args: unknown[]) => rejectInsteadOfThrowing(() => call(access.current(), key, args));
    },
  });
}

/** A prepared query holds its connection, so it is prepared again in the transaction that sends it. */
function routedQuery(session: Session, prepare: string, args: unknown[], access: TransactionAccess<Drizzle>): object {
  const query = invoke(session, prepare, args) as { joinsNotNullableMap?: unknown };
  function on(transaction: Drizzle | undefined): object {
    if (!transaction) return query;
    const { joinsNotNullableMap } = query;
    return Object.assign(invoke(transaction.session, prepare, args) as object, { joinsNotNullableMap });
  }
  return new Proxy(query, {
    get(_, key) {
      if (!(key in query)) return undefined;
      if (key === 'iterator') return (...values: unknown[]) => invoke(on(access.current()), key, values);
      if (!SENDING.has(key)) return Reflect.get(query, key);
      return (...values: unknown[]) => access.send((transaction) => invoke(on(transaction), key, values));
    },
  });
}
