import { TransactionError } from '../transaction-error.js';
import { isolationInSql, parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager, type TransactionAccess } from './callback-transaction-manager.js';
import { clientOf, sqliteSupports } from './client-parts.js';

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
  provideConnection(use: unknown): Promise<unknown>;
}

interface Executor extends ConnectionProvider {
  readonly adapter: object;
  withConnectionProvider(provider: ConnectionProvider): Executor;
}

interface Kysely {
  readonly introspection: unknown;
  getExecutor(): Executor;
  executeQuery(query: object): Promise<unknown>;
  transaction(): TransactionBuilder;
  startTransaction(): ControlledBuilder;
  connection(): { execute(work: Work): Promise<unknown> };
  withPlugin(plugin: unknown): Kysely;
  withoutPlugins(): Kysely;
  withSchema(schema: string): Kysely;
  destroy(): Promise<void>;
}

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
  const isSqlite = kysely.getExecutor().adapter.constructor.name.includes('Sqlite');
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
    supports: (mode) => !isSqlite || sqliteSupports(mode),
    view: (access) => view(kysely, access),
  });
  return manager as unknown as CallbackTransactionManager<Db>;
}

/** What Kysely's `CompiledQuery.raw` gives. */
function compiled(sql: string): object {
  const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] };
  return { sql, parameters: [], query, queryId: { queryId: sql } };
}

/** Builders get their connection from the executor. Replacing it routes every builder to the current transaction. */
function view(db: Kysely, access: TransactionAccess<Kysely>): Kysely {
  const current = (): Kysely => access.current() ?? db;
  const executor = db.getExecutor().withConnectionProvider({
    provideConnection: async (use) => current().getExecutor().provideConnection(use),
  });
  const props = {
    executor,
    config: {},
    dialect: { createIntrospector: () => current().introspection },
    driver: { destroy: () => db.destroy() },
  };
  // Kysely's own constructor, with the prototype of the application's subclass if there is one.
  const instance: Kysely = Reflect.construct(db.withoutPlugins().constructor, [props], db.constructor);
  Object.defineProperty(instance, 'isTransaction', { get: () => access.current() !== undefined });
  return Object.assign(instance, db, {
    withPlugin: (plugin: unknown) => view(db.withPlugin(plugin), access),
    withoutPlugins: () => view(db.withoutPlugins(), access),
    withSchema: (schema: string) => view(db.withSchema(schema), access),
    withTables: () => instance,
    transaction: () => transactionBuilder(db, access),
    connection: () => ({
      execute: async (work: Work) => (access.current() ? work(instance) : db.connection().execute(work)),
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
      if (!access.current()) return builder.execute();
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
