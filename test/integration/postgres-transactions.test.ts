import { PgTransactionManager, Retryable, Transactional } from '@mini/aop';
import { ApplicationContext } from '@mini/core';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { recordingLogger } from '../support/context.js';
import { gate, outcomeOf } from '../support/memory-transactions.js';
import { startPostgres } from '../support/postgres.js';
import { testPropagations } from '../support/propagations.js';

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

class Retrying {
  @Retryable({ delay: 0 })
  @Transactional()
  async run(step) {
    return step();
  }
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
  let records: any[];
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
    const logging = recordingLogger('warn');
    records = logging.records;
    const beans = [Steps, Retrying, { provide: PgTransactionManager, value: db }, logging.bean];
    context = await ApplicationContext.create({ beans, properties: { 'aop.weaving': weaving } });
    tx = context.getBean(Steps);
  });

  afterEach(async () => {
    await context.close();
    expect(pool.idleCount).toBe(pool.totalCount);
  });

  testPropagations({ run: (work, propagation) => tx[propagation](work), write, stored });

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

  it.each([
    ['select count(*) from notes', 'committed', ['outer']],
    [{ text: 'with n as (select * from notes) select * from n;' }, 'committed', ['outer']],
    ["insert into notes values ('b')", 'UNEXPECTED_ROLLBACK', []],
    ["with n as (insert into notes values ('b') returning *) select * from n", 'UNEXPECTED_ROLLBACK', []],
    ['select * from notes for update', 'UNEXPECTED_ROLLBACK', []],
    ['select 1; truncate notes', 'UNEXPECTED_ROLLBACK', []],
  ])('after %j beside a NESTED call that fails, ends with %s', async (query, outcome, rows) => {
    const [begun, sent] = [gate(), gate()];
    const outer = tx.REQUIRED(async () => {
      await write('outer');
      const nested = tx.NESTED(() => (begun.open(), sent.opened.then(writeAndFail('inner'))));
      await begun.opened;
      sent.open(await db.query(query));
      await nested.catch(ignore);
    });
    expect([await outcomeOf(outer), await stored()]).toEqual([outcome, rows]);
    const warnings = outcome === 'committed' ? [{ msg: expect.stringContaining('Steps.NESTED went back') }] : [];
    expect(records).toMatchObject(warnings);
  });

  it('lets no sibling write after the rollback', async () => {
    const rolledBack = gate();
    let sibling;
    await tx
      .REQUIRED(() => Promise.all([(sibling = rolledBack.opened.then(() => write('late'))), Promise.reject(boom)]))
      .catch(ignore);
    rolledBack.open();
    await expect(sibling).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
    expect(await stored()).toEqual([]);
  });

  it.each(['REQUIRED', 'NESTED'])('fails a %s call that goes on after the commit', async (propagation) => {
    const committed = gate();
    let straggler;
    await tx.REQUIRED(
      () =>
        void (straggler = tx[propagation](() => committed.opened.then(() => write('late'))).catch((error) => error)),
    );
    committed.open();
    expect(await straggler).toMatchObject({ code: 'TRANSACTION_ENDED' });
    expect(await stored()).toEqual([]);
  });

  it('keeps the transaction usable when a savepoint outlives the one around it', async () => {
    await tx.REQUIRED(async () => {
      const [begun, rolledBack] = [gate(), gate()];
      let inner;
      await tx
        .NESTED(() => {
          inner = tx.NESTED(() => (begun.open(), rolledBack.opened));
          return begun.opened.then(writeAndFail('a'));
        })
        .catch(ignore);
      rolledBack.open();
      await expect(inner).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
      await write('b');
    });
    expect(await stored()).toEqual(['b']);
  });

  it('retries a call whose connection was lost before its COMMIT was sent', async () => {
    let attempts = 0;
    await context.getBean(Retrying).run(async () => {
      await write(`attempt ${++attempts}`);
      if (attempts > 1) return;
      const client: any = db.current;
      const lost = new Promise((resolve) => client.once('end', resolve));
      await Promise.all([lost, pool.query('select pg_terminate_backend($1)', [client.processID])]);
    });
    expect(await stored()).toEqual(['attempt 2']);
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
