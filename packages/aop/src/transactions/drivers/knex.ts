import { isObject } from '../../../../internal/type-checks.js';
import { transactionEnded } from '../transaction-error.js';
import { isolationInSql, parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager, ROLLBACK } from './callback-transaction-manager.js';
import { clientOf, overriding, sqliteSupports } from './client-parts.js';
import type { Database, Dialect } from './database.js';
import type { TransactionAccess } from './transaction-adapter.js';

interface Config {
  readonly isolationLevel?: string | undefined;
  readonly readOnly?: boolean | undefined;
  readonly doNotRejectOnRollback?: boolean;
}

interface Runner {
  run(): Promise<unknown>;
  stream(...args: unknown[]): unknown;
  pipe(...args: unknown[]): unknown;
}

interface Client {
  readonly dialect: string;
  readonly driverName: string;
  readonly pool?: { readonly max?: number };
  runner(builder: unknown): Runner;
  _query(...args: unknown[]): Promise<unknown>;
}

type Work = (transaction: Knex) => unknown;

interface Knex {
  readonly client: Client;
  /** Holds the client, for the methods that `knex` forwards to it. */
  readonly context: object;
  raw(sql: string): PromiseLike<unknown>;
  queryBuilder(): { table(...args: unknown[]): unknown };
  transaction(work?: Work | Config | null, config?: Config): PromiseLike<unknown>;
  withUserParams(params: unknown): Knex;
  destroy(...args: unknown[]): unknown;
}

const DIALECTS: Record<string, Dialect> = {
  postgresql: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqlite3: 'sqlite',
};
const TESTED_DRIVERS = ['pg', 'mysql2', 'better-sqlite3'];

/**
 * Transactions through Knex. `manager.db` is the instance, with the type that it had.
 *
 * @example
 * const manager = knexTransactions(knex({ client: 'pg', connection: url }));
 * await manager.run(() => manager.db('items').insert({ name: 'tea' }));
 */
export function knexTransactions<Db extends { transaction(...args: never[]): unknown; queryBuilder(): unknown }>(
  db: Db,
): CallbackTransactionManager<Db> {
  const knex = clientOf<Knex>(db, ['transaction', 'queryBuilder'], 'knexTransactions takes what knex() returns.');
  const manager = new CallbackTransactionManager(knex, {
    transaction: (work, { isolation, readOnly, native }) =>
      knex.transaction(
        work,
        (native as Config) ?? { isolationLevel: isolation && isolationInSql(isolation), readOnly },
      ),
    execute: (transaction, sql) => transaction.raw(sql),
    supports: (mode) => knex.client.dialect !== 'sqlite3' || sqliteSupports(mode),
    rollBackLeftOpen: () => knex.raw('ROLLBACK'),
    database: databaseOf(knex.client),
    view: (access) => view(knex, access),
  });
  return manager as unknown as CallbackTransactionManager<Db>;
}

function databaseOf({ dialect, driverName, pool }: Client): Database {
  return {
    name: `Knex with ${driverName}`,
    dialect: DIALECTS[dialect],
    isTested: TESTED_DRIVERS.includes(driverName),
    hasOneConnection: dialect === 'sqlite3' && pool?.max === 1,
  };
}

/** Query builders get their runner from the client. Replacing it routes every builder to the current transaction. */
function view(knex: Knex, access: TransactionAccess<Knex>, transactionMembers?: object): Knex {
  const client = overriding(knex.client, {
    transacting: transactionMembers !== undefined,
    runner: (builder: unknown): Runner => ({
      run: () => access.send((transaction) => (transaction ?? knex).client.runner(builder).run()),
      stream: (...args) =>
        currentClient(knex, access)
          .runner(builder)
          .stream(...args),
      pipe: (...args) =>
        currentClient(knex, access)
          .runner(builder)
          .pipe(...args),
    }),
  });
  const transaction: Knex['transaction'] = (work, config) => {
    if (typeof work === 'function') return nest(knex, access, work, config);
    // Without a callback, the caller gets a handle to end by hand. Inside a transaction, Knex makes it a savepoint.
    return access.peek() ? savepointByHand(access, work, config) : knex.transaction(work, config);
  };
  const context = overriding(knex.context, {
    client,
    transaction,
    withUserParams: (params: unknown) => view(knex.withUserParams(params), access),
    destroy: (...args: unknown[]) => knex.destroy(...args),
  });
  const members = { context, ...(transactionMembers && { ...transactionMembers, savepoint: transaction }) };
  const proxy: Knex = new Proxy(knex, {
    get(_, key, receiver) {
      if (Object.hasOwn(members, key)) return Reflect.get(members, key);
      // Migrations and seeds manage transactions of their own.
      return Reflect.get(knex, key, key === 'migrate' || key === 'seed' ? knex : receiver);
    },
    apply: (_, __, args) => (args[0] ? proxy.queryBuilder().table(...args) : proxy.queryBuilder()),
  });
  return proxy;
}

/** Gives a savepoint's handle, whose statements take their turn among the other statements of the transaction. */
async function savepointByHand(
  access: TransactionAccess<Knex>,
  ...args: Parameters<Knex['transaction']>
): Promise<Knex> {
  // Knex makes a handle wait for the one before it, which must not happen in a turn.
  const outer = await access.send((transaction) => transaction);
  if (!outer) throw transactionEnded();
  const watch = access.watchSavepoint();
  const handle = (await outer.transaction(...args)) as Knex & { rollback(error?: unknown): Promise<unknown> };
  const { client } = handle;
  const query = client._query.bind(client);
  function sendOwn(sent: unknown[]): Promise<unknown> {
    watch.noteOwnStatement();
    return query(...sent);
  }
  client._query = async (...sent) => (access.peek() === outer ? access.send(() => sendOwn(sent)) : query(...sent));
  const rollback = handle.rollback.bind(handle);
  handle.rollback = (error) => rollback(error).finally(() => watch.noteRollback());
  return handle;
}

function currentClient(knex: Knex, access: TransactionAccess<Knex>): Client {
  try {
    return (access.current() ?? knex).client;
  } catch (error) {
    // Callers expect a builder to reject, not to throw from its `then`.
    return overriding(knex.client, { acquireConnection: () => Promise.reject(error) });
  }
}

/** As in Knex, the callback ends its transaction with the promise that it returns, or with `commit` or `rollback`. */
function nest(knex: Knex, access: TransactionAccess<Knex>, work: Work, config?: Config): Promise<unknown> {
  const untilEnded = (inner: TransactionAccess<Knex>): Promise<unknown> =>
    new Promise((resolve, reject) => {
      let isCompleted = false;
      const end = async (settle: (outcome: unknown) => void, outcome: unknown): Promise<void> => {
        isCompleted = true;
        settle(outcome);
        await Promise.allSettled([result]);
      };
      const commit = (value: unknown): Promise<void> => end(resolve, value);
      const rollback = (error: unknown = ROLLBACK): Promise<void> => end(reject, error);
      const returned = work(
        view(knex, inner, { isTransaction: true, isCompleted: () => isCompleted, commit, rollback }),
      );
      if (isObject(returned) && 'then' in returned) void Promise.resolve(returned).then(commit, rollback);
    });
  const mode = { isolation: parseIsolation(config?.isolationLevel), native: config };
  const result: Promise<unknown> = access.nest(untilEnded, mode).catch((error: unknown) => {
    if (error !== ROLLBACK || config?.doNotRejectOnRollback === false) throw error;
  });
  return result;
}
