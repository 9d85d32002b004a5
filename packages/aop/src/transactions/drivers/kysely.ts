import { reflect, type Class } from '@mini/core';
import { TransactionError } from '../transaction-error.js';
import { isolationInSql, parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager } from './callback-transaction-manager.js';
import { clientOf, sqliteSupports } from './client-parts.js';
import type { Database, Dialect } from './database.js';
import type { TransactionAccess } from './transaction-adapter.js';

interface Settings {
  readonly isolationLevel?: string | undefined;
  readonly accessMode?: string | undefined;
}

type Work = (db: Kysely) => Promise<unknown>;

interface TransactionBuilder {
  setIsolationLevel(level: string): TransactionBuilder;
  setAccessMode(mode: string): TransactionBuilder;
  execute(work: Work): Promise<unknown>;
}

interface ControlledBuilder {
  setIsolationLevel(level: string): ControlledBuilder;
  setAccessMode(mode: string): ControlledBuilder;
  execute(): Promise<unknown>;
}

interface ConnectionProvider {
  provideConnection(...args: unknown[]): Promise<unknown>;
}

interface Executor extends ConnectionProvider {
  readonly adapter: { readonly supportsMultipleConnections?: boolean };
  stream(...args: unknown[]): unknown;
  withConnectionProvider(provider: ConnectionProvider): Executor;
}

interface Kysely {
  readonly introspection: unknown;
  getExecutor(): Executor;
  executeQuery(query: object): Promise<unknown>;
  transaction(): TransactionBuilder;
  startTransaction(): ControlledBuilder;
  connection(): { execute(work: Work, ...rest: unknown[]): Promise<unknown> };
  withPlugin(plugin: unknown): Kysely;
  withoutPlugins(): Kysely;
  withSchema(schema: string): Kysely;
  destroy(): Promise<void>;
}

const DIALECTS: Record<string, Dialect> = {
  PostgresAdapter: 'postgres',
  MysqlAdapter: 'mysql',
  SqliteAdapter: 'sqlite',
};

/**
 * Transactions through Kysely. `manager.db` is the instance, with the type that it had.
 * Kysely keeps its pool private and does not listen for errors on a connection that it holds. With node-postgres, add
 * both listeners of the example, or a restart of the database ends the process.
 *
 * @example
 * const warn = (error: Error) => console.warn(error.message);
 * pool.on('error', warn).on('connect', (client) => client.on('error', warn));
 * const manager = kyselyTransactions(new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) }));
 * await manager.run(() => manager.db.insertInto('items').values({ name: 'tea' }).execute());
 */
export function kyselyTransactions<Db extends { transaction(): unknown; withoutPlugins(): unknown }>(
  db: Db,
): CallbackTransactionManager<Db> {
  const kysely = clientOf<Kysely>(db, ['transaction', 'getExecutor'], 'kyselyTransactions takes a Kysely instance.');
  const database = databaseOf(kysely);
  const manager = new CallbackTransactionManager(kysely, {
    transaction(work, { isolation, readOnly, native }) {
      const { isolationLevel = isolation && isolationInSql(isolation), accessMode = readOnly && 'read only' } =
        (native ?? {}) as Settings;
      let builder = kysely.transaction();
      if (isolationLevel) builder = builder.setIsolationLevel(isolationLevel);
      if (accessMode) builder = builder.setAccessMode(accessMode);
      return builder.execute(work);
    },
    execute: (transaction, sql) => transaction.withoutPlugins().executeQuery(compiled(sql)),
    supports: (mode) => database.dialect !== 'sqlite' || sqliteSupports(mode),
    database,
    view: (access) => view(kysely, access),
  });
  return manager as unknown as CallbackTransactionManager<Db>;
}

/** Kysely keeps its driver private, so only the dialect's adapter shows what is behind it. */
function databaseOf(kysely: Kysely): Database {
  const { adapter } = kysely.getExecutor();
  const names = reflect(adapter.constructor as Class).lineage.map(({ name }) => name);
  // A bundler may add to a class's name, and another dialect's adapter may extend one of these.
  const dialect = Object.entries(DIALECTS).find(([known]) => names.some((name) => name.includes(known)))?.[1];
  return {
    name: `Kysely with ${adapter.constructor.name}`,
    dialect,
    isTested: adapter.constructor.name in DIALECTS,
    hasOneConnection: !(adapter.supportsMultipleConnections ?? dialect !== 'sqlite'),
  };
}

/** What Kysely's `CompiledQuery.raw` gives. */
function compiled(sql: string): object {
  const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] };
  return { sql, parameters: [], query, queryId: { queryId: sql } };
}

/** Builders get their connection from the executor. Replacing it routes every builder to the current transaction. */
function view(db: Kysely, access: TransactionAccess<Kysely>): Kysely {
  const executor = db.getExecutor().withConnectionProvider({
    provideConnection: (...args) =>
      access.send((transaction) => (transaction ?? db).getExecutor().provideConnection(...args)),
  });
  const stream = executor.stream.bind(executor);
  executor.stream = (...args) => {
    // A stream's error does not pass through `provideConnection`, so the manager must check for itself.
    access.current();
    return stream(...args);
  };
  const props = {
    executor,
    config: {},
    dialect: { createIntrospector: () => (access.current() ?? db).introspection },
    driver: { destroy: () => db.destroy() },
  };
  // Kysely's own constructor, with the prototype of the application's subclass if there is one.
  const instance: Kysely = Reflect.construct(db.withoutPlugins().constructor, [props], db.constructor);
  Object.defineProperty(instance, 'isTransaction', { get: () => access.peek() !== undefined });
  return Object.assign(instance, db, {
    withPlugin: (plugin: unknown) => view(db.withPlugin(plugin), access),
    withoutPlugins: () => view(db.withoutPlugins(), access),
    withSchema: (schema: string) => view(db.withSchema(schema), access),
    // These change only the type.
    withTables: () => instance,
    $extendTables: () => instance,
    $omitTables: () => instance,
    $pickTables: () => instance,
    transaction: () => transactionBuilder(db, access),
    connection: () => ({
      execute: async (work: Work, ...rest: unknown[]) =>
        access.peek() ? work(instance) : access.send(() => db.connection().execute(work, ...rest)),
    }),
    startTransaction: () => controlledBuilder(db.startTransaction(), access),
  });
}

/** Refuses `startTransaction()` inside a transaction: with no callback, nothing shows which work belongs to it. */
function controlledBuilder(builder: ControlledBuilder, access: TransactionAccess<Kysely>): ControlledBuilder {
  return {
    setIsolationLevel: (level) => controlledBuilder(builder.setIsolationLevel(level), access),
    setAccessMode: (mode) => controlledBuilder(builder.setAccessMode(mode), access),
    async execute() {
      if (!access.peek()) return builder.execute();
      const message = 'db.startTransaction() would begin a second transaction. Use db.transaction().execute(work).';
      throw new TransactionError('TRANSACTION_FORBIDDEN', message);
    },
  };
}

function transactionBuilder(db: Kysely, access: TransactionAccess<Kysely>, native?: Settings): TransactionBuilder {
  return {
    setIsolationLevel: (isolationLevel) => transactionBuilder(db, access, { ...native, isolationLevel }),
    setAccessMode: (accessMode) => transactionBuilder(db, access, { ...native, accessMode }),
    execute: (work) =>
      access.nest((inner) => work(view(db, inner)), { isolation: parseIsolation(native?.isolationLevel), native }),
  };
}
