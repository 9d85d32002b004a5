import { isolationInSql, parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager } from './callback-transaction-manager.js';
import { clientOf, overriding } from './client-parts.js';
import type { Dialect } from './database.js';
import type { TransactionAccess } from './transaction-adapter.js';
import { borrowRunner, queryDirectly, routingQueries, sharedRunner, type QueryRunner } from './typeorm-runners.js';

type Work = (manager: EntityManager) => unknown;

interface EntityManager {
  readonly queryRunner: QueryRunner;
  readonly dataSource: DataSource;
  query(sql: string): Promise<unknown>;
  transaction(work: Work): Promise<unknown>;
  transaction(isolation: string, work: Work): Promise<unknown>;
}

interface DataSource {
  readonly manager: EntityManager;
  readonly options: { readonly type: string };
  readonly isInitialized: boolean;
  readonly entityMetadatas: readonly { readonly target: { useDataSource?(source: DataSource): void } }[];
  readonly relationLoader: { dataSource: DataSource };
  createEntityManager(runner?: QueryRunner): EntityManager;
  readonly driver: { readonly transactionSupport?: string };
  createQueryRunner(mode?: string): QueryRunner;
  initialize(): Promise<unknown>;
  setOptions(options: object): unknown;
  destroy(): Promise<void>;
}

/** TypeORM has no option for read-only transactions, and these databases take a statement for it after BEGIN. */
const READ_ONLY_TYPES = ['postgres', 'aurora-postgres', 'cockroachdb'];

const DIALECTS: Record<string, Dialect> = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  'better-sqlite3': 'sqlite',
  sqljs: 'sqlite',
  sqlite: 'sqlite',
};

const NOT_INITIALIZED =
  "The manager's DataSource is not initialized, or has been destroyed. If the application makes a DataSource of its " +
  'own, give it manager.db.dataSource in place of that.';

/** The methods that begin a transaction of their own outside one. */
const PERSISTING = ['save', 'remove', 'softRemove', 'recover'];

/**
 * Transactions through TypeORM. `manager.db` is an `EntityManager`.
 *
 * @example
 * const manager = typeormTransactions(await dataSource.initialize());
 * const items = manager.db.getRepository(Item);
 * await manager.run(() => items.save({ name: 'tea' }));
 */
export function typeormTransactions<Manager extends object>(dataSource: {
  readonly manager: Manager;
  createEntityManager(): unknown;
}): CallbackTransactionManager<Manager> {
  const source = clientOf<DataSource>(dataSource, ['createEntityManager'], 'typeormTransactions takes a DataSource.');
  const { type } = source.options;
  const dialect = DIALECTS[type];
  let access: TransactionAccess<EntityManager>;
  const manager = new CallbackTransactionManager(source.manager, {
    transaction(work, { isolation, readOnly, native }) {
      if (source.driver.transactionSupport === 'none')
        throw new TypeError(`TypeORM has no transactions on ${type}, so nothing could be rolled back.`);
      if (!source.isInitialized) throw new TypeError(NOT_INITIALIZED);
      const level = (native as string | undefined) ?? (isolation && isolationInSql(isolation).toUpperCase());
      const begun = async (transaction: EntityManager): Promise<void> => {
        if (readOnly) await transaction.query('SET TRANSACTION READ ONLY');
        await routingQueries(transaction.queryRunner, access, () => work(transaction));
      };
      return level ? source.manager.transaction(level, begun) : source.manager.transaction(begun);
    },
    execute: ({ queryRunner }, sql) => queryDirectly(queryRunner, [sql]),
    supports: ({ readOnly }) => !readOnly || READ_ONLY_TYPES.includes(type),
    database: {
      name: `TypeORM with ${type}`,
      dialect,
      isTested: dialect !== undefined && type !== 'sqlite',
      hasOneConnection: dialect === 'sqlite',
    },
    view(given) {
      access = given;
      return view(source, access);
    },
  });
  // Lazy relations are loaded through this object, whichever data source found their entity.
  source.relationLoader.dataSource = manager.db.dataSource;
  return manager as unknown as CallbackTransactionManager<Manager>;
}

/** Repositories get their runner from the data source. Replacing it routes every query to the current transaction. */
function view(source: DataSource, access: TransactionAccess<EntityManager>): EntityManager {
  const { connection } = access;
  const routed: DataSource = overriding(source, {
    createQueryRunner(mode?: string) {
      const borrowed = borrowRunner(source, access);
      if (borrowed) return borrowed;
      const runner = source.createQueryRunner(mode);
      return connection ? sharedRunner(source, runner, access, connection) : runner;
    },
    // These change the data source's state, which must stay on the original.
    async initialize() {
      await source.initialize();
      // An entity that extends `BaseEntity` keeps the data source that it was initialized with.
      for (const { target } of source.entityMetadatas) target.useDataSource?.(routed);
      return routed;
    },
    destroy: () => source.destroy(),
    setOptions(options: object) {
      source.setOptions(options);
      return routed;
    },
    get manager() {
      return manager;
    },
  });
  function transaction(first: string | Work, second?: Work): Promise<unknown> {
    const [native, work] = typeof first === 'string' ? [first, second as Work] : [undefined, first];
    // Code that receives a transaction's EntityManager may use its `queryRunner` directly.
    const pinned = (inner: TransactionAccess<EntityManager>): EntityManager =>
      Object.assign(view(source, inner), { queryRunner: borrowRunner(source, inner) });
    return access.nest((inner) => work(pinned(inner)), { isolation: parseIsolation(native), native });
  }
  const manager: EntityManager = Object.assign(routed.createEntityManager(), { transaction });
  // On one connection, a subscriber's query would wait for the `save` that called it, unless it can join its
  // transaction.
  for (const name of connection ? PERSISTING : []) {
    const persist = Reflect.get(manager, name).bind(manager) as (...args: unknown[]) => unknown;
    const inTransaction = async (...args: unknown[]): Promise<unknown> =>
      access.peek() ? persist(...args) : access.nest(() => persist(...args));
    Reflect.set(manager, name, inTransaction);
  }
  return manager;
}
