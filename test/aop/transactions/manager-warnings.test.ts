import { PGlite } from '@electric-sql/pglite';
import {
  drizzleTransactions,
  knexTransactions,
  kyselyTransactions,
  PgTransactionManager,
  prismaTransactions,
  TransactionManager,
  typeormTransactions,
} from '@mini/aop';
import { drizzle } from 'drizzle-orm/node-postgres';
import { drizzle as drizzleOnPglite } from 'drizzle-orm/pglite';
import knex from 'knex';
import { DummyDriver, Kysely, MssqlAdapter, PostgresAdapter, PostgresQueryCompiler } from 'kysely';
import pg from 'pg';
import { DataSource } from 'typeorm';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';
import { fail, outcome } from '../support.js';

afterEach(() => void vi.restoreAllMocks());

async function warningsOf(manager) {
  const { records, bean } = recordingLogger('warn');
  await start({ beans: [{ provide: TransactionManager, value: manager }, bean] });
  return records;
}

function onKysely(Adapter) {
  const dialect: any = {
    createAdapter: () => new Adapter(),
    createDriver: () => new DummyDriver(),
    createQueryCompiler: () => new PostgresQueryCompiler(),
  };
  return kyselyTransactions(new Kysely<any>({ dialect }));
}

describe('a database that the tests do not cover', () => {
  it.each([
    ['Drizzle with Pglite', () => drizzleTransactions(drizzleOnPglite({ client: Object.create(PGlite.prototype) }))],
    ['Kysely with MssqlAdapter', () => onKysely(MssqlAdapter)],
    ['Knex with mssql', () => knexTransactions(knex({ client: 'mssql' }))],
    ['TypeORM with cockroachdb', () => typeormTransactions(new DataSource({ type: 'cockroachdb' } as any))],
    ['Prisma with its own engine for mysql', () => prismaTransactions({ $transaction() {}, _activeProvider: 'mysql' })],
  ])('gets a warning at start-up: %s', async (name, create) => {
    expect(await warningsOf(create())).toMatchObject([{ msg: expect.stringContaining(`not tested on ${name}.`) }]);
  });

  it('gets one warning at the first transaction where there is no context', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const manager = onKysely(MssqlAdapter);
    await manager.run(() => manager.run(() => {}, { propagation: 'REQUIRES_NEW' }));
    expect(warn.mock.calls).toEqual([[expect.stringContaining('not tested on Kysely with MssqlAdapter')]]);
  });

  it('is not reported for one that they cover', async () => {
    expect(await warningsOf(drizzleTransactions(drizzle(new pg.Pool())))).toEqual([]);
  });

  it('is refused before any work runs if it has no transactions', async () => {
    const manager = typeormTransactions(new DataSource({ type: 'mongodb' }));
    const work = vi.fn();
    await warningsOf(manager);
    await expect(manager.run(work)).rejects.toThrow('no transactions on mongodb');
    expect(work).not.toHaveBeenCalled();
  });
});

describe.each([
  ['manager.db', () => onKysely(PostgresAdapter), (manager) => manager.db.deleteFrom('notes').execute()],
  [
    'manager.query',
    () => new PgTransactionManager({ connect: async () => ({ query: async () => ({ rows: [] }), release() {} }) }),
    (manager) => manager.query('select 1'),
  ],
])('a rollback', (entry, create, send) => {
  it(`warns once if no statement has ever gone through ${entry}`, async () => {
    const manager = create();
    const records = await warningsOf(manager);
    await manager.run(() => {});
    expect(records).toEqual([]);
    for (const _ of [1, 2]) await outcome(manager.run(fail, { name: 'Orders.place' }));
    expect(records).toMatchObject([
      { msg: expect.stringMatching(`^Orders.place .* through ${entry}.*original client`) },
    ]);
  });

  it(`does not warn once one has gone through ${entry}, even outside a transaction`, async () => {
    const manager = create();
    const records = await warningsOf(manager);
    await send(manager);
    await outcome(manager.run(fail));
    expect(records).toEqual([]);
  });
});
