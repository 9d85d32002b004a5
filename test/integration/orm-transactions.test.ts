import { Retryable, Transactional, TransactionManager, type Propagation } from '@mini/aop';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { recordingLogger, start } from '../support/context.js';
import { gate, outcomeOf } from '../support/memory-transactions.js';
import { CONNECTIONS, ORMS, type Orm } from '../support/orms.js';
import { startPostgres, startRelay } from '../support/postgres.js';
import { testPropagations } from '../support/propagations.js';

const boom = new Error('boom');
const ignore = () => {};
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

let server: Awaited<ReturnType<typeof startPostgres>>;
let observer: pg.Pool;
const stored = async () => (await observer.query('select text from notes order by 1')).rows.map(({ text }) => text);

beforeAll(async () => {
  server = await startPostgres();
  observer = new pg.Pool({ connectionString: server.url }).on('error', ignore);
  await observer.query('create table notes (text text primary key)');
});

afterAll(async () => {
  await observer.end();
  server.stop();
});

describe.each(Object.keys(ORMS))('transactions through %s', (name) => {
  let orm: Orm;
  const write = async (text) => await orm.write(text);
  const writeAndFail = (text) => () => write(text).then(() => Promise.reject(boom));
  const run = (work, propagation?: Propagation): Promise<any> => orm.manager.run(work, { propagation });
  const application = (beans, properties = {}) =>
    start({
      beans: [...beans, { provide: TransactionManager, value: orm.manager }, recordingLogger().bean],
      properties,
    });

  beforeAll(async () => void (orm = await ORMS[name]!(server.url)));
  afterAll(() => orm.close());
  beforeEach(() => observer.query('delete from notes'));
  afterEach(() =>
    eventually(async () => {
      const { rows } = await observer.query("select query from pg_stat_activity where state like 'idle in trans%'");
      expect(rows).toEqual([]);
    }),
  );

  testPropagations({ run, write: (text) => orm.write(text), stored });

  it("makes the library's own transaction a savepoint inside one", async () => {
    await run(async () => {
      await orm.own(async (write) => write('kept'));
      await expect(orm.own(async (own) => own('undone').then(writeAndFail('undone too')))).rejects.toBe(boom);
      await write('outer');
    });
    await run(() => orm.own(async (write) => write('lost')).then(() => Promise.reject(boom))).catch(ignore);
    expect(await stored()).toEqual(['kept', 'outer']);
  });

  it("lets the library's own transaction begin one, with its options, which other calls join", async () => {
    const isolation = await orm.own(() => run(() => orm.row('show transaction_isolation'), 'MANDATORY'), true);
    expect(isolation).toEqual({ transaction_isolation: 'serializable' });
    await expect(orm.own(async (own) => own('a').then(writeAndFail('b')))).rejects.toBe(boom);
    expect(await stored()).toEqual([]);
  });

  it.skipIf(name === 'pg')(
    "keeps a callback's own handle in its transaction where the async context is lost",
    async () => {
      const [handed, written] = [gate(), gate()];
      const outer = orm.own(async (write) => (handed.open({ write }), written.opened.then(() => Promise.reject(boom))));
      const { write } = (await handed.opened) as any;
      await write('a');
      written.open();
      await expect(outer).rejects.toBe(boom);
      await expect(async () => write('b')).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
      expect(await stored()).toEqual([]);
    },
  );

  it.each(['at start-up', 'in an earlier transaction'])('lets a handle that was taken %s follow', async (when) => {
    const kept = when === 'at start-up' ? orm.keep() : await run(() => orm.keep());
    const failing = run(async () => {
      await kept.write('undone');
      expect([await kept.count(), await stored()]).toEqual([1, []]);
      throw boom;
    });
    await expect(failing).rejects.toBe(boom);
    await run(() => kept.write('inside'));
    await kept.write('outside');
    expect(await stored()).toEqual(['inside', 'outside']);
  });

  it('does not pass off a swallowed SQL error as a commit', async () => {
    expect(await outcomeOf(run(() => write('a').then(() => write('a').catch(ignore))))).toBe('UNEXPECTED_ROLLBACK');
    await run(async () => {
      await write('b');
      const nested = run(() => write('c').then(() => write('b').catch(ignore)), 'NESTED');
      expect(await outcomeOf(nested)).toBe(name === 'pg' ? '25P02' : 'UNEXPECTED_ROLLBACK');
      await write('d');
    });
    expect(await stored()).toEqual(['b', 'd']);
  });

  it('releases the savepoint of each NESTED call that fails', async () => {
    const locks = await run(async () => {
      await write('a');
      for (let i = 0; i < 10; i++) await run(() => write('a'), 'NESTED').catch(ignore);
      await write('b');
      return orm.row("select count(*)::int from pg_locks where locktype = 'transactionid' and pid = pg_backend_pid()");
    });
    expect(locks).toEqual({ count: 1 });
  });

  it('begins with the isolation and the access that are asked for, and leaves neither on the connection', async () => {
    const mode = () =>
      orm.row(
        "select current_setting('transaction_isolation') || ', ' || current_setting('transaction_read_only') as mode",
      );
    expect(await orm.manager.run(mode, { isolation: 'serializable' })).toEqual({ mode: 'serializable, off' });
    expect(await orm.manager.run(mode, { isolation: 'repeatable-read', readOnly: true })).toEqual({
      mode: 'repeatable read, on',
    });
    expect(await orm.manager.run(mode, { isolation: 'read-committed' })).toEqual({ mode: 'read committed, off' });
    const refused: any = await orm.manager.run(() => write('a'), { readOnly: true }).catch((error) => error);
    expect(`${refused.message} ${refused.cause}`).toContain('read-only');
    expect(await run(mode)).toEqual({ mode: 'read committed, off' });
  });

  it('commits in spite of an error that noRollbackFor names, and then runs afterCommit', async () => {
    let seen;
    const work = () => (
      orm.manager.afterCommit(() => write('after').then(async () => (seen = await stored()))),
      writeAndFail('a')()
    );
    await expect(orm.manager.run(work, { noRollbackFor: Error })).rejects.toBe(boom);
    expect(seen).toEqual(['a', 'after']);
  });

  it('writes nothing of a call that joined and was not awaited', async () => {
    const [begun, ended] = [gate(), gate()];
    let late;
    const outer = run(async () => {
      late = outcomeOf(
        run(() =>
          write('debit')
            .then(begun.open)
            .then(() => ended.opened)
            .then(() => write('credit')),
        ),
      );
      await begun.opened;
    });
    expect(await outcomeOf(outer)).toBe('UNEXPECTED_ROLLBACK');
    ended.open();
    expect([await late, await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it.each(['before', 'after'])(
    'never commits without a write that began just %s a NESTED call that fails',
    async (when) => {
      const kept = orm.keep();
      for (const write of [orm.write, kept.write]) {
        await observer.query('delete from notes');
        const steps = [() => write('outer').then(ignore), () => run(writeAndFail('inner'), 'NESTED').catch(ignore)];
        const outcome = await outcomeOf(
          run(() => Promise.all((when === 'before' ? steps : steps.reverse()).map((step) => step()))),
        );
        expect([
          ['committed', ['outer']],
          ['UNEXPECTED_ROLLBACK', []],
        ]).toContainEqual([outcome, await stored()]);
      }
    },
  );

  it('rejects, and does not throw, a query that comes after the rollback', async () => {
    const ended = gate();
    let late;
    await run(() => ((late = ended.opened.then(() => outcomeOf(orm.write('late')))), Promise.reject(boom))).catch(
      ignore,
    );
    ended.open();
    expect([await late, await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it('answers a timeout while a statement is still stuck, and commits nothing of the call', async () => {
    class Slow {
      async run() {
        await write('a');
        await orm.row('select 1 from pg_advisory_xact_lock(1)');
        await write('b');
      }
    }
    Transactional()(Slow);
    const properties = { 'aspect.t.pointcut': 'within(Slow)', 'aspect.t.use': 'timeout', 'aspect.t.after': '300ms' };
    const slow = (await application([Slow], properties)).getBean(Slow);
    const holder = await observer.connect();
    await holder.query('select pg_advisory_lock(1)');
    const outcome = await outcomeOf(slow.run());
    holder.release(true);
    await eventually(async () =>
      expect((await observer.query("select 1 from pg_locks where locktype = 'advisory'")).rows).toEqual([]),
    );
    expect([outcome, await stored()]).toEqual(['CALL_TIMEOUT', []]);
  });

  it(`keeps 20 transactions apart on ${CONNECTIONS} connections`, async () => {
    const ids = new Set();
    const id = async () => (await orm.row('select txid_current()::text as id')).id;
    const work = (n) => async () => {
      const mine = await id();
      await Promise.all([write(`${n % 2 ? 'drop' : 'keep'} ${n} a`), sleep(n % 5)]);
      await orm.own(async (write) => write(`${n % 2 ? 'drop' : 'keep'} ${n} b`));
      if (mine === (await run(id))) ids.add(mine);
      if (n % 2) throw boom;
    };
    await Promise.allSettled(Array.from({ length: 20 }, (_, n) => run(work(n))));
    expect(ids.size).toBe(20);
    expect((await stored()).map((text) => text.slice(0, 4))).toEqual(Array(20).fill('keep'));
  });

  it.each([
    ['proxy', 'a transactional', 'in a statement'],
    ['inline', 'a plain', 'in a statement'],
    ['proxy', 'a transactional', 'at the commit'],
  ])(
    'under %s weaving, reruns the outer transaction when %s inner service meets a serialization failure %s',
    async (weaving, inner, when) => {
      const attempts = { outer: 0, inner: 0 };
      await observer.query("insert into notes values ('stock')");
      const rival = await observer.connect();
      class Stock {
        @Retryable({ on: '40001', delay: 0 })
        async take() {
          const isFirst = ++attempts.inner === 1;
          await orm.row('select count(*)::int from notes');
          if (isFirst)
            await rival.query(
              "begin isolation level serializable; select * from notes; insert into notes values ('rival')",
            );
          if (isFirst && when === 'in a statement') await rival.query('commit');
          await write('taken');
          if (isFirst && when === 'at the commit') await rival.query('commit');
        }
      }
      if (inner === 'a transactional') Transactional()(Stock.prototype, 'take');
      class Orders {
        constructor(readonly stock: Stock) {}
        @Retryable({ on: '40001', delay: 0 })
        @Transactional({ isolation: 'serializable' })
        async place() {
          attempts.outer++;
          await this.stock.take();
        }
      }
      const context = await application([Stock, { class: Orders, inject: [Stock] }], { 'aop.weaving': weaving });
      await context
        .getBean(Orders)
        .place()
        .finally(() => rival.release());
      expect([attempts, await stored()]).toEqual([{ outer: 2, inner: 2 }, ['rival', 'stock', 'taken']]);
    },
  );

  it('does not retry a call whose connection was lost between its COMMIT and the answer', async () => {
    const relay = await startRelay(server.url);
    const distant = await ORMS[name]!(relay.url);
    onTestFinished(() => distant.close().then(relay.stop));
    let attempts = 0;
    class Orders {
      @Retryable({ delay: 0 })
      async place() {
        await distant.manager.run(() => distant.write(`order ${++attempts}`));
      }
    }
    const { records, bean } = recordingLogger('warn');
    const orders = (await start({ beans: [Orders, bean] })).getBean(Orders);
    relay.loseNextCommit();
    await expect(orders.place()).rejects.toThrow();
    expect(await stored()).toEqual(['order 1']);
    expect(records).toMatchObject([{ msg: expect.stringContaining('may have been carried out') }]);
  });

  it.each(['fast', 'immediate'] as const)(
    'loses nothing and writes nothing by halves over a %s restart under load',
    async (mode) => {
      const committed: number[] = [];
      let [next, failures, isOver] = [0, 0, false];
      const workers = Array.from({ length: 2 * CONNECTIONS }, async () => {
        while (!isOver) {
          const n = next++;
          await run(() =>
            write(`${n} debit`)
              .then(() => sleep(n % 3))
              .then(() => write(`${n} credit`)),
          ).then(
            () => committed.push(n),
            () => (failures++, sleep(20)),
          );
        }
      });
      try {
        await eventually(() => expect(committed.length).toBeGreaterThan(10));
        await server.restart(mode);
        const before = committed.length;
        await eventually(() => expect(committed.length).toBeGreaterThan(before + 20));
      } finally {
        isOver = true;
        await Promise.all(workers);
      }

      const rows = await stored();
      const numbers = (kind) => rows.filter((row) => row.endsWith(kind)).map((row) => parseInt(row));
      expect(failures).toBeGreaterThan(0);
      expect(new Set(numbers('debit'))).toEqual(new Set(numbers('credit')));
      expect(numbers('credit')).toEqual(expect.arrayContaining(committed));

      // No connection has leaked: all can be held at once.
      const all = gate();
      let held = 0;
      await Promise.all(
        Array.from({ length: CONNECTIONS }, () => run(() => (++held === CONNECTIONS && all.open(), all.opened))),
      );
    },
    60_000,
  );
});
