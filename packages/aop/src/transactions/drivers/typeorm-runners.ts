import { lazy } from '../../../../internal/memoize.js';
import { TransactionError } from '../transaction-error.js';
import { invoke } from './client-parts.js';
import type { SharedConnection } from './shared-connection.js';
import type { SavepointWatch, TransactionAccess } from './transaction-adapter.js';

/** TypeORM sends every statement through a query runner, which stands for one connection. */
export interface QueryRunner {
  readonly isTransactionActive: boolean;
  /** One for the transaction, and one for each savepoint that `startTransaction` has set in it. */
  transactionDepth: number;
  query?: (...args: unknown[]) => Promise<unknown>;
}

interface DataSource {
  createEntityManager(runner: QueryRunner): object;
}

const CONTROLS = new Set<unknown>(['startTransaction', 'commitTransaction', 'rollbackTransaction']);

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

/** The current transaction's runner, which can neither release nor end it. `startTransaction` sets a savepoint. */
export function borrowRunner(source: DataSource, access: Access): QueryRunner | undefined {
  const runner = access.peek()?.queryRunner;
  if (!runner) return undefined;
  /** The savepoints that `startTransaction` has set, or `undefined` until its first call. */
  let savepoints: SavepointWatch[] | undefined;

  async function control(method: PropertyKey, args: unknown[]): Promise<void> {
    savepoints ??= [];
    if (method === 'startTransaction') savepoints.push(access.watchSavepoint());
    if (savepoints.length === 0) {
      const message = `${String(method)}() would end the caller's transaction. Call startTransaction() on this runner first.`;
      throw new TransactionError('TRANSACTION_FORBIDDEN', message);
    }
    await Reflect.apply(Reflect.get(runner as object, method), borrowed, args);
    if (method === 'rollbackTransaction') savepoints.at(-1)?.noteRollback();
    if (method !== 'startTransaction') savepoints.pop();
  }

  // One `save` sends several statements. Between them the transaction may end, or another call may set a savepoint, so
  // each takes its own turn.
  const query = (...args: unknown[]): Promise<unknown> =>
    access.send(() => {
      for (const savepoint of savepoints ?? []) savepoint.noteOwnStatement();
      return queryDirectly(runner, args);
    });
  const manager = lazy(() => source.createEntityManager(borrowed));
  const borrowed: QueryRunner = new Proxy(runner, {
    get(_, key) {
      if (key === 'release') return async () => {};
      if (key === 'manager') return manager();
      if (key === 'query') return query;
      if (key === 'isTransactionActive' && savepoints?.length === 0) return false;
      if (CONTROLS.has(key)) return (...args: unknown[]) => control(key, args);
      if (key === 'stream') access.current();
      return Reflect.get(runner, key);
    },
  });
  return borrowed;
}

/**
 * SQLite's one runner, for a caller outside a transaction. A transaction that it begins by hand holds the connection.
 */
export function sharedRunner(
  source: DataSource,
  runner: QueryRunner,
  access: Access,
  connection: SharedConnection,
): QueryRunner {
  let endTurn: (() => void) | undefined;

  async function control(method: PropertyKey, args: unknown[]): Promise<void> {
    endTurn ??= await connection.take();
    try {
      await invoke(runner, method, args);
    } finally {
      if (!runner.isTransactionActive) letGo();
    }
  }

  async function release(): Promise<void> {
    try {
      // A transaction that stayed open would take in the writes of the next caller, and never commit them.
      for (let depth = endTurn ? runner.transactionDepth : 0; depth > 0; depth--)
        await invoke(runner, 'rollbackTransaction', []);
      await invoke(runner, 'release', []);
    } finally {
      letGo();
    }
  }

  function letGo(): void {
    endTurn?.();
    endTurn = undefined;
  }

  const query = (...args: unknown[]): Promise<unknown> =>
    endTurn ? queryDirectly(runner, args) : access.send(() => queryDirectly(runner, args));
  const manager = lazy(() => source.createEntityManager(shared));
  const shared: QueryRunner = new Proxy(runner, {
    get(_, key) {
      if (key === 'release') return release;
      if (key === 'manager') return manager();
      if (key === 'query') return query;
      if (key === 'isTransactionActive') return endTurn !== undefined;
      if (CONTROLS.has(key)) return (...args: unknown[]) => control(key, args);
      return Reflect.get(runner, key);
    },
  });
  return shared;
}
