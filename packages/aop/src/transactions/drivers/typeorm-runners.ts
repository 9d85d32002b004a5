import type { TransactionAccess } from './callback-transaction-manager.js';
import { invoke, overriding } from './client-parts.js';
import type { SharedConnection } from './shared-connection.js';

/** TypeORM sends every statement through a query runner, which stands for one connection. */
export interface QueryRunner {
  readonly manager: object;
  readonly isTransactionActive: boolean;
  /** One for the transaction, and one for each savepoint that `startTransaction` has set in it. */
  transactionDepth: number;
  query?: (...args: unknown[]) => Promise<unknown>;
}

type Access = TransactionAccess<{ readonly queryRunner: QueryRunner }>;

/** Sends a statement past the `query` that `routingQueries` has put on the runner. */
export function queryDirectly(runner: QueryRunner, args: unknown[]): Promise<unknown> {
  return Reflect.apply(Object.getPrototypeOf(runner).query, runner, args);
}

/** Subscribers get the transaction's own runner. While `work` runs, their statements take their turn like any other. */
export async function routingQueries(runner: QueryRunner, access: Access, work: () => Promise<void>): Promise<void> {
  const { transactionDepth } = runner;
  runner.query = async (...args) => {
    const send = (): Promise<unknown> => queryDirectly(runner, args);
    return access.peek()?.queryRunner === runner ? access.send(send) : send();
  };
  try {
    await work();
  } finally {
    delete runner.query;
    // With a savepoint of the application's left open, TypeORM would end that in place of the transaction.
    runner.transactionDepth = transactionDepth;
  }
}

/** The current transaction's runner, with `release` disabled, since the transaction still needs it. */
export function borrowRunner(access: Access): QueryRunner | undefined {
  const transaction = access.peek();
  if (!transaction) return undefined;
  const runner = transaction.queryRunner;
  return new Proxy(runner, {
    get(_, key, borrowed) {
      if (key === 'release') return async () => {};
      // One `save` sends several statements through the runner's manager. Between them the transaction may end, or
      // another call may set a savepoint, so each `query` checks the transaction again.
      if (key === 'manager') return overriding(transaction, { queryRunner: borrowed });
      if (key === 'query') return (...args: unknown[]) => access.send(() => queryDirectly(runner, args));
      if (key === 'stream') access.current();
      return Reflect.get(runner, key);
    },
  });
}

/** SQLite's one runner, for a caller outside a transaction. A transaction that it begins by hand holds the connection. */
export function sharedRunner(runner: QueryRunner, access: Access, connection: SharedConnection): QueryRunner {
  let endTurn: (() => void) | undefined;
  async function control(method: string, args: unknown[]): Promise<void> {
    if (method !== 'release') endTurn ??= await connection.take();
    try {
      await invoke(runner, method, args);
    } finally {
      if (method === 'release' || !runner.isTransactionActive) {
        endTurn?.();
        endTurn = undefined;
      }
    }
  }
  function query(...args: unknown[]): Promise<unknown> {
    return endTurn ? queryDirectly(runner, args) : access.send(() => queryDirectly(runner, args));
  }
  return new Proxy(runner, {
    get(_, key, shared) {
      if (key === 'query') return query;
      if (key === 'manager') return overriding(runner.manager, { queryRunner: shared });
      if (key === 'isTransactionActive') return endTurn !== undefined;
      if (
        key === 'startTransaction' ||
        key === 'commitTransaction' ||
        key === 'rollbackTransaction' ||
        key === 'release'
      )
        return (...args: unknown[]) => control(key, args);
      return Reflect.get(runner, key);
    },
  });
}
