import { AfterCommit, PgTransactionManager, Transactional } from '@mini/aop';
import { ApplicationEventPublisher, EventListener, Scheduled, Service } from '@mini/core';
import { once } from 'node:events';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { application, aspect, boom, gate, WEAVINGS } from '../aop/support.js';
import { node, repository, run, writeFiles } from '../support/disk.js';
import { startPostgres } from '../support/postgres.js';
import { blocksOf, PROJECT } from '../support/samples.js';

let server: Awaited<ReturnType<typeof startPostgres>>;
let pool: pg.Pool;
let db: PgTransactionManager;

const write = (text) => db.query('insert into notes values ($1)', [text]);
/** What another connection sees. */
const committed = async () => (await pool.query('select text from notes order by text')).rows.map(({ text }) => text);

beforeAll(async () => {
  server = await startPostgres();
  pool = new pg.Pool({ connectionString: server.url });
  await pool.query('create table notes (text text primary key)');
});
afterEach(() => pool.query('truncate notes'));
afterAll(async () => {
  await pool.end();
  server.stop();
});

class Placed {
  constructor(readonly item: string) {}
}

@Service()
class Orders {
  constructor(private readonly events: ApplicationEventPublisher) {}
  @Transactional()
  async place(item, last = () => {}) {
    await write(`order ${item}`);
    await this.events.publishEvent(new Placed(item));
    last();
  }
}

class Listeners {
  mailed: unknown[] = [];
  @EventListener()
  @AfterCommit()
  @Transactional()
  async mail({ item }: Placed) {
    this.mailed.push(await committed());
    await write(`mail ${item}`);
  }
  @EventListener()
  async audit({ item }: Placed) {
    await write(`audit ${item}`);
    if (item === 'refused') throw boom;
  }
}

describe.each(WEAVINGS)('on PostgreSQL under %s weaving', (weaving) => {
  function started<T>(type: new () => T, properties = {}, beans: any[] = []) {
    db = new PgTransactionManager(pool);
    return application(type, { 'aop.weaving': weaving, ...properties }, [
      ...beans,
      { provide: PgTransactionManager, value: db },
    ]);
  }

  it("a listener writes in its publisher's transaction, and one that waits finds it committed", async () => {
    const { bean, context } = await started(Listeners, {}, [Orders]);
    await context.getBean(Orders).place('tea');
    expect(bean.mailed).toEqual([['audit tea', 'order tea']]);
    expect(await committed()).toEqual(['audit tea', 'mail tea', 'order tea']);
  });

  it('a failure of the publisher or of a listener undoes both, and the one that waits never runs', async () => {
    const { bean, context } = await started(Listeners, {}, [Orders]);
    const failing = () => {
      throw boom;
    };
    await expect(context.getBean(Orders).place('tea', failing)).rejects.toBe(boom);
    await expect(context.getBean(Orders).place('refused')).rejects.toBe(boom);
    await context.close();
    expect([bean.mailed, await committed()]).toEqual([[], []]);
  });

  it('a job runs under logging, retry and a transaction', async () => {
    let attempts = 0;
    class Steps {
      @Scheduled({ every: '1h' })
      async run(_signal: AbortSignal) {
        await write(`attempt ${++attempts}`);
        if (attempts < 3) throw boom;
        return 'done';
      }
    }
    const properties = {
      ...aspect('logging', { order: 1 }),
      ...aspect('retry', { delay: 0 }),
      ...aspect('transaction'),
    };
    const { records } = await started(Steps, properties);
    const logged = await vi.waitUntil(() => records.find(({ result }) => result), 10_000);
    expect(logged).toMatchObject({ signature: 'Steps.run', result: 'done', requestId: expect.any(String) });
    expect(await committed()).toEqual(['attempt 3']);
  });

  it("closing lets a job's transaction commit", async () => {
    const began = gate();
    class Steps {
      @Scheduled({ every: 1 })
      @Transactional()
      async run(signal: AbortSignal) {
        await write('before');
        began.open();
        await once(signal, 'abort');
        await db.query('select pg_sleep(0.1)');
        await write('on closing');
      }
    }
    const { context, records } = await started(Steps);
    await began.promise;
    await context.close();
    expect([await committed(), records]).toEqual([['before', 'on closing'], []]);
  });
});

it("runs the manual's job in only one of several processes", async () => {
  const blocks = blocksOf('docs/jobs.md').filter(({ needs }) => needs === 'postgres');
  const [table, sample] = ['sql', 'ts'].map((language) => blocks.find((each) => each.language === language)!.text);
  await pool.query(table!);
  const main = `import { PgTransactionManager } from '@mini/aop';
    import { ApplicationContext } from '@mini/core';
    import pg from 'pg';
    import { Invoices } from './invoices.js';
    const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
    const context = await ApplicationContext.create({ beans: [Invoices, { provide: PgTransactionManager, value: new PgTransactionManager(pool) }] });
    await context.getBean(Invoices).send();
    await context.close();
    await pool.end();`;
  const root = writeFiles({ ...PROJECT, 'src/invoices.ts': sample!, 'src/main.ts': main });
  expect(await run(join(repository, 'node_modules/.bin/tsc'), [], root)).toMatchObject({ status: 0, stdout: '' });
  const runs = async () => {
    const all = await Promise.all([1, 2, 3].map(() => node(['dist/main.js'], root, { DATABASE_URL: server.url })));
    expect(all.map(({ status }) => status)).toEqual([0, 0, 0]);
    return all.filter(({ stdout }) => stdout !== '').length;
  };
  expect([await runs(), await runs()]).toEqual([1, 0]);
  await pool.query("update job_runs set ran_at = ran_at - interval '1 day'");
  expect(await runs()).toBe(1);
}, 90_000);
