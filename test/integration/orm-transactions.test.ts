import { Retryable, Transactional } from '@mini/aop';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { eventually, usePostgres } from '../support/databases.js';
import { gate, outcomeOf } from '../support/memory-transactions.js';
import { CONNECTIONS, ON_POSTGRES_JS, ORMS } from '../support/orms.js';
import { testServerScenarios } from '../support/server-scenarios.js';
import { testScenarios, useOrm } from '../support/transaction-scenarios.js';

const ignore = () => {};
const server = usePostgres();

describe.each(Object.entries({ ...ORMS, ...ON_POSTGRES_JS }))('transactions through %s', (name, open) => {
  const steps = useOrm(server, name, open);
  const { orm, write, writeAndFail, run, stored, application, boom } = steps;

  testScenarios(steps);
  testServerScenarios(server, steps);

  it("lets the library's own transaction begin one, with its options, which other calls join", async () => {
    const isolation = await orm.own(() => run(() => orm.row('show transaction_isolation'), 'MANDATORY'), true);
    expect(isolation).toEqual({ transaction_isolation: 'serializable' });
    await expect(orm.own(async (own) => own('a').then(writeAndFail('b')))).rejects.toBe(boom);
    expect(await stored()).toEqual([]);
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
    // On postgres.js, one more savepoint stays open from the first NESTED call on.
    expect(locks).toEqual({ count: name in ON_POSTGRES_JS ? 2 : 1 });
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
    const holder = await server.connect();
    await holder.query('select pg_advisory_lock(1)');
    const outcome = await outcomeOf(slow.run());
    holder.release(true);
    await eventually(async () =>
      expect(await server.query("select 1 from pg_locks where locktype = 'advisory'")).toEqual([]),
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
      await server.query("insert into notes values ('stock')");
      const rival = await server.connect();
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
