import { Cacheable, CacheEvict, ConcurrencyLimit, PgTransactionManager } from '@mini/aop';
import { Retryable, Timeout, Transactional } from '@mini/aop';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { application, fail, gate, never, outcome, WEAVINGS } from '../aop/support.js';
import { startPostgres } from '../support/postgres.js';

let server: Awaited<ReturnType<typeof startPostgres>>;
let pool: pg.Pool;
let db: PgTransactionManager;

const write = (id, name) =>
  db.query('insert into items values ($1, $2) on conflict (id) do update set name = $2', [id, name]);
const stored = async () => (await pool.query('select name from items order by id')).rows.map(({ name }) => name);

class Items {
  loads = 0;
  @Cacheable({ name: 'items' })
  async find(id) {
    this.loads++;
    return (await db.query('select name from items where id = $1', [id])).rows[0]?.name;
  }
  @CacheEvict({ name: 'items', key: (id) => id })
  @Transactional()
  async rename(id, name) {
    await write(id, name);
  }
  @Retryable({ delay: 0 })
  @Transactional()
  @Timeout({ after: '1s' })
  async attempt(step) {
    return step();
  }
  @Timeout({ after: '1s' })
  async timed(step) {
    return step();
  }
  @ConcurrencyLimit({ concurrency: 1 })
  async limited(step) {
    return step();
  }
}

beforeAll(async () => {
  server = await startPostgres();
  pool = new pg.Pool({ connectionString: server.url, max: 4 });
  await pool.query('create table items (id int primary key, name text)');
});

afterEach(async () => {
  await vi.waitUntil(() => pool.idleCount === pool.totalCount, 10_000);
  await pool.query('truncate items');
});

afterAll(async () => {
  await pool.end();
  server.stop();
});

describe.each(WEAVINGS)('on PostgreSQL under %s weaving', (weaving) => {
  async function start() {
    db = new PgTransactionManager(pool);
    return (await application(Items, { 'aop.weaving': weaving }, [{ provide: PgTransactionManager, value: db }])).bean;
  }

  it('commits only the attempt that finished in time', async () => {
    const items = await start();
    const resume = gate();
    let late;
    const step = vi.fn((): Promise<unknown> => write(1, 'second attempt'));
    step.mockImplementationOnce(async () => {
      await write(1, 'first attempt');
      await (late = resume.promise.then(() => write(2, 'late')));
    });
    await items.attempt(step);
    resume.open();
    expect([await outcome(late), await stored()]).toEqual(['TRANSACTION_ENDED', ['second attempt']]);
  });

  it('commits nothing of an attempt that timed out in the middle of a query', async () => {
    const items = await start();
    const step = vi.fn((): Promise<unknown> => write(2, 'second attempt'));
    step.mockImplementationOnce(() => db.query("insert into items select 1, 'slow' from pg_sleep(1.5)"));
    await items.attempt(step);
    expect(await stored()).toEqual(['second attempt']);
  });

  it("rolls back a caller that swallows the timeout of a call which wrote in the caller's transaction", async () => {
    const items = await start();
    const caller = db.run(() => outcome(items.timed(() => write(1, 'half').then(never))));
    expect([await outcome(caller), await stored()]).toEqual(['UNEXPECTED_ROLLBACK', []]);
  });

  it("writes a queued call's rows in its own caller's transaction", async () => {
    const items = await start();
    const first = gate();
    let calls = 0;
    const holder = items.limited(first.wait);
    const caller = (id, end) => db.run(() => (calls++, items.limited(() => write(id, `item ${id}`)).then(end)));
    const callers = [caller(1, () => {}), caller(2, fail), caller(3, () => {})].map(outcome);
    await vi.waitUntil(() => calls === 3, 10_000);
    first.open();
    await Promise.all([holder, ...callers]);
    expect(await stored()).toEqual(['item 1', 'item 3']);
  });

  it('never caches a row that is rolled back, and evicts at the commit', async () => {
    const items = await start();
    await outcome(
      db.run(() =>
        write(1, 'undone')
          .then(() => items.find(1))
          .then(fail),
      ),
    );
    expect(await items.find(1)).toBeUndefined();

    const [renamed, commit] = [gate(), gate()];
    const transaction = db.run(async () => {
      await items.rename(1, 'tea');
      renamed.open(await items.find(1));
      await commit.promise;
    });
    expect([await renamed.promise, await items.find(1)]).toEqual(['tea', undefined]);
    commit.open();
    await transaction;
    expect(await items.find(1)).toBe('tea');
  });

  it('does not keep what a snapshot from before an eviction has loaded', async () => {
    const items = await start();
    await write(1, 'old');
    const [begun, renamed] = [gate(), gate()];
    const reader = db.run(async () => {
      await db.query('set transaction isolation level repeatable read');
      begun.open(await db.query('select from items'));
      await renamed.promise;
      return items.find(1);
    });
    await begun.promise;
    renamed.open(await items.rename(1, 'new'));
    expect([await reader, await items.find(1)]).toEqual(['old', 'new']);
  });

  it('does not let transactions that hold every connection wait for a load that needs one', async () => {
    const items = await start();
    await write(1, 'tea');
    const go = gate();
    let begun = 0;
    const holders = Array.from({ length: 4 }, () => db.run(() => (begun++, go.promise.then(() => items.find(1)))));
    await vi.waitUntil(() => begun === 4, 10_000);
    const others = Array.from({ length: 50 }, () => items.find(1));
    go.open();
    expect(new Set(await Promise.all([...holders, ...others]))).toEqual(new Set(['tea']));
    expect(items.loads).toBeLessThanOrEqual(5);
  });
});
