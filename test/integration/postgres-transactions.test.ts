import { PgTransactionManager, Transactional } from '@mini/aop';
import { ApplicationContext } from '@mini/core';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { recordingLogger } from '../support/context.js';
import { startPostgres } from '../support/postgres.js';

const boom = new Error('boom');

class Steps {}
for (const propagation of [
  'REQUIRED',
  'REQUIRES_NEW',
  'NESTED',
  'SUPPORTS',
  'NOT_SUPPORTED',
  'MANDATORY',
  'NEVER',
] as const) {
  Steps.prototype[propagation] = async (step) => step();
  Transactional({ propagation })(Steps.prototype, propagation);
}

let server: Awaited<ReturnType<typeof startPostgres>>;
let pool: pg.Pool;

beforeAll(async () => {
  server = await startPostgres();
  pool = new pg.Pool({ connectionString: server.url, max: 8 });
  await pool.query('create table notes (text text primary key)');
});

afterAll(async () => {
  await pool.end();
  server.stop();
});

describe.each(['proxy', 'inline'])('transactions on PostgreSQL under %s weaving', (weaving) => {
  let context: ApplicationContext;
  let db: PgTransactionManager;
  let tx: any;
  const write = (text) => db.query('insert into notes values ($1)', [text]);
  const writeAndFail = (text) => async () => {
    await write(text);
    throw boom;
  };
  const stored = async () => (await pool.query('select text from notes order by 1')).rows.map(({ text }) => text);
  const ignore = () => {};

  beforeEach(async () => {
    await pool.query('truncate notes');
    db = new PgTransactionManager(pool);
    const beans = [Steps, { provide: PgTransactionManager, value: db }, recordingLogger().bean];
    context = await ApplicationContext.create({ beans, properties: { 'aop.weaving': weaving } });
    tx = context.getBean(Steps);
  });

  afterEach(async () => {
    await context.close();
    expect(pool.idleCount).toBe(pool.totalCount);
  });

  it.each([
    ['REQUIRED', [], 'boom'],
    ['REQUIRES_NEW', [], 'boom'],
    ['NESTED', [], 'boom'],
    ['SUPPORTS', ['a'], 'boom'],
    ['NOT_SUPPORTED', ['a'], 'boom'],
    ['NEVER', ['a'], 'boom'],
    ['MANDATORY', [], 'must be called in a transaction'],
  ])('%s, failing on its own, leaves %j', async (propagation, rows, message) => {
    await expect(tx[propagation](writeAndFail('a'))).rejects.toThrow(message);
    expect(await stored()).toEqual(rows);
  });

  it.each([
    ['REQUIRED', []],
    ['REQUIRES_NEW', ['inner']],
    ['NESTED', []],
    ['SUPPORTS', []],
    ['NOT_SUPPORTED', ['inner']],
    ['MANDATORY', []],
  ])('%s, inside a transaction that then fails, leaves %j', async (propagation, rows) => {
    await expect(tx.REQUIRED(() => tx[propagation](() => write('inner')).then(writeAndFail('outer')))).rejects.toBe(
      boom,
    );
    expect(await stored()).toEqual(rows);
  });

  it.each([
    ['REQUIRED', [], 'UNEXPECTED_ROLLBACK'],
    ['SUPPORTS', [], 'UNEXPECTED_ROLLBACK'],
    ['MANDATORY', [], 'UNEXPECTED_ROLLBACK'],
    ['REQUIRES_NEW', ['outer'], 'committed'],
    ['NESTED', ['outer'], 'committed'],
    ['NOT_SUPPORTED', ['inner', 'outer'], 'committed'],
    ['NEVER', ['outer'], 'committed'],
  ])('%s, failing inside a transaction that catches it, leaves %j', async (propagation, rows, outcome) => {
    const outer = tx.REQUIRED(() => tx[propagation](writeAndFail('inner')).catch(() => write('outer')));
    expect(
      await outer.then(
        () => 'committed',
        ({ code }) => code,
      ),
    ).toBe(outcome);
    expect(await stored()).toEqual(rows);
  });

  it('rolls back quietly for the owner that marks it, and loudly for a call that joined', async () => {
    const mark = () => write('a').then(() => (db.setRollbackOnly(), 'result'));
    expect(await tx.REQUIRED(mark)).toBe('result');
    await expect(tx.REQUIRED(() => tx.REQUIRED(mark))).rejects.toMatchObject({ code: 'UNEXPECTED_ROLLBACK' });
    await tx.REQUIRED(() => tx.NESTED(mark).then(() => write('b')));
    expect(await stored()).toEqual(['b']);
  });

  it('does not pass off an aborted transaction as committed', async () => {
    await expect(tx.REQUIRED(() => write('a').then(() => write('a').catch(ignore)))).rejects.toMatchObject({
      code: 'UNEXPECTED_ROLLBACK',
    });
    await tx.REQUIRED(() => write('b').then(() => tx.NESTED(() => write('b').catch(ignore)).catch(() => write('c'))));
    expect(await stored()).toEqual(['b', 'c']);
  });

  it('keeps 60 overlapping transactions apart', async () => {
    const ids = new Set();
    const id = async () => (await db.query('select txid_current() as id')).rows[0]!['id'];
    const work = (n) => async () => {
      const mine = await id();
      await write(`${n % 2 ? 'drop' : 'keep'} ${n}`);
      await sleep(n % 5);
      if (mine === (await tx.REQUIRED(id))) ids.add(mine);
      if (n % 2) throw boom;
    };
    await Promise.allSettled(Array.from({ length: 60 }, (_, n) => tx.REQUIRED(work(n))));
    expect(ids.size).toBe(60);
    expect((await stored()).map((text) => text.slice(0, 4))).toEqual(Array(30).fill('keep'));
  });

  it('keeps overlapping savepoints apart', async () => {
    await tx.REQUIRED(() =>
      Promise.allSettled([tx.NESTED(writeAndFail('a')), tx.NESTED(() => write('b')), tx.NESTED(writeAndFail('c'))]),
    );
    expect(await stored()).toEqual(['b']);
  });

  it('lets no sibling write after the rollback', async () => {
    let sibling;
    await tx
      .REQUIRED(() => Promise.all([(sibling = sleep(30).then(() => write('late'))), Promise.reject(boom)]))
      .catch(ignore);
    await expect(sibling).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
    expect(await stored()).toEqual([]);
  });

  it.each(['REQUIRED', 'NESTED'])('fails a %s call that goes on after the commit', async (propagation) => {
    let straggler;
    await tx.REQUIRED(
      () => void (straggler = tx[propagation](() => sleep(50).then(() => write('late'))).catch((error) => error)),
    );
    expect(await straggler).toMatchObject({ code: 'TRANSACTION_ENDED' });
    expect(await stored()).toEqual([]);
  });

  it('keeps the transaction usable when a savepoint outlives the one around it', async () => {
    await tx.REQUIRED(async () => {
      let inner;
      await tx
        .NESTED(() => Promise.all([(inner = tx.NESTED(() => sleep(50))), sleep(10).then(writeAndFail('a'))]))
        .catch(ignore);
      await expect(inner).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
      await write('b');
    });
    expect(await stored()).toEqual(['b']);
  });

  it('survives losing its connection in the middle', async () => {
    const cut = async () => {
      const { rows } = await db.query('select pg_backend_pid() as pid');
      await write('a');
      await pool.query('select pg_terminate_backend($1, 5000)', [rows[0]!['pid']]);
    };
    await expect(tx.REQUIRED(cut)).rejects.toThrow(/connection/i);
    await tx.REQUIRED(() => write('b'));
    expect(await stored()).toEqual(['b']);
  });
});
