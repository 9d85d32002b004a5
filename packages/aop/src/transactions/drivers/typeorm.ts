import { isolationInSql, parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager, type TransactionAccess } from './callback-transaction-manager.js';
import { clientOf, overriding } from './client-parts.js';

type Work = (manager: EntityManager) => unknown;

interface EntityManager {
  readonly queryRunner?: object;
  query(sql: string): Promise<unknown>;
  transaction(work: Work): Promise<unknown>;
  transaction(isolation: string, work: Work): Promise<unknown>;
}

interface DataSource {
  readonly manager: EntityManager;
  readonly options: { readonly type: string };
  createEntityManager(): EntityManager;
  createQueryRunner(mode?: string): object;
}

/** TypeORM has no option for read-only transactions, and these databases take a statement for it after BEGIN. */
const READ_ONLY_TYPES = ['postgres', 'aurora-postgres', 'cockroachdb'];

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
  const manager = new CallbackTransactionManager(source.manager, {
    transaction(work, { isolation, readOnly, native }) {
      const level = (native as string | undefined) ?? (isolation && isolationInSql(isolation).toUpperCase());
      const begun = async (transaction: EntityManager): Promise<void> => {
        if (readOnly) await transaction.query('SET TRANSACTION READ ONLY');
        await work(transaction);
      };
      return level ? source.manager.transaction(level, begun) : source.manager.transaction(begun);
    },
    execute: (transaction, sql) => transaction.query(sql),
    supports: ({ readOnly }) => !readOnly || READ_ONLY_TYPES.includes(source.options.type),
    view: (access) => view(source, access),
  });
  return manager as unknown as CallbackTransactionManager<Manager>;
}

/** Repositories get their runner from the data source. Replacing it routes every query to the current transaction. */
function view(source: DataSource, access: TransactionAccess<EntityManager>): EntityManager {
  const routed = overriding(source, {
    createQueryRunner: (mode?: string) => borrowRunner(access) ?? source.createQueryRunner(mode),
    get manager() {
      return manager;
    },
  });
  function transaction(first: string | Work, second?: Work): Promise<unknown> {
    const [native, work] = typeof first === 'string' ? [first, second as Work] : [undefined, first];
    // Code that receives a transaction's EntityManager may use its `queryRunner` directly.
    const pinned = (inner: TransactionAccess<EntityManager>): EntityManager =>
      Object.assign(view(source, inner), { queryRunner: borrowRunner(inner) });
    return access.nest((inner) => work(pinned(inner)), { isolation: parseIsolation(native), native });
  }
  const manager: EntityManager = Object.assign(routed.createEntityManager(), { transaction });
  return manager;
}

/** The current transaction's query runner, with `release` disabled, since the transaction still needs it. */
function borrowRunner(access: TransactionAccess<EntityManager>): object | undefined {
  const transaction = access.current();
  const runner = transaction?.queryRunner;
  if (!runner) return undefined;
  return new Proxy(runner, {
    get(_, key, borrowed) {
      if (key === 'release') return async () => {};
      // One `save` sends several statements through the runner's manager. Between them the transaction may end, or
      // another call may set a savepoint, so each `query` checks the transaction again.
      if (key === 'manager') return overriding(transaction, { queryRunner: borrowed });
      // `current` throws if the transaction has ended, and records the statement.
      if (key === 'query') access.current();
      return Reflect.get(runner, key);
    },
  });
}
