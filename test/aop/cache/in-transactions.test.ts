import { Cacheable, CacheEvict, CacheStore } from '@mini/aop';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { application, boom, Database, fail, gate, outcome, settle } from '../support.js';
import { SET_UPS, shopsFor } from './products.js';

describe.each(SET_UPS)('a cache in %s, under %s weaving', (where, weaving) => {
  const { shop, shopOnDatabase } = shopsFor(where, weaving);

  it('keeps no more than `max` values waiting for a commit', async () => {
    const { products, load, db } = await shop();
    await db.run(async () => {
      for (let id = 1; id <= 1001; id++) await products.find(id);
    });
    load.mockClear();
    await Promise.all([products.find(1000), products.find(1001)]);
    expect(load.mock.calls).toEqual([[1001]]);
  });

  it.each([
    ['commit', () => {}, 'new'],
    ['rollback', fail, 'old'],
  ])('shows nobody else what a transaction loaded before its %s', async (_, end, expected) => {
    const { products, db } = await shopOnDatabase();
    const [loaded, ending] = [gate(), gate()];
    const transaction = db.run(async () => {
      db.write(1, 'new');
      loaded.open(await products.find(1));
      await ending.promise.then(end);
    });
    expect(await loaded.promise).toBe('new');
    expect(await products.find(1)).toBe('old');
    ending.open();
    await outcome(transaction);
    expect(await products.find(1)).toBe(expected);
  });

  it('loads once within a transaction, and keeps that value after the commit', async () => {
    const { products, load, db } = await shopOnDatabase();
    await db.run(async () => [await Promise.all([products.find(1), products.find(1)]), await products.find(1)]);
    await products.find(1);
    expect(load).toHaveBeenCalledOnce();
  });

  it('drops what was loaded since a savepoint that is rolled back', async () => {
    const { products, db } = await shopOnDatabase();
    const nested = () => (db.write(1, 'undone'), products.find(1).then(fail));
    await db.run(() => outcome(db.run(nested, { propagation: 'NESTED' })));
    expect(await products.find(1)).toBe('old');
  });

  it.each([
    ['commit', () => {}, 'new', 3],
    ['rollback', fail, 'old', 2],
  ])('lets an eviction wait for the %s, while the transaction reads its own write', async (_, end, value, loads) => {
    const { products, load, db } = await shopOnDatabase();
    await products.find(1);
    const [changed, ending] = [gate(), gate()];
    const transaction = db.run(async () => {
      await products.change(1, () => db.write(1, 'new'));
      changed.open(await products.find(1));
      await ending.promise.then(end);
    });
    expect([await changed.promise, await products.find(1)]).toEqual(['new', 'old']);
    ending.open();
    await outcome(transaction);
    expect([await products.find(1), load.mock.calls.length]).toEqual([value, loads]);
  });

  it("evicts what a method committed by itself, though its caller's transaction rolls back", async () => {
    const { products, db } = await shopOnDatabase();
    await products.find(1);
    await outcome(db.run(() => products.changeApart(1, () => db.write(1, 'new')).then(fail)));
    expect(await products.find(1)).toBe('new');
  });

  it('evicts after a commit whose answer was lost', async () => {
    const { products, db } = await shopOnDatabase();
    await products.find(1);
    const commit = db.commit.bind(db);
    vi.spyOn(db, 'commit').mockImplementationOnce((writes) => {
      commit(writes);
      throw boom;
    });
    expect(await outcome(db.run(() => products.change(1, () => db.write(1, 'new'))))).toBe('boom');
    expect(await products.find(1)).toBe('new');
  });

  it('evicts before afterCommit work that was registered earlier', async () => {
    const { products, db } = await shopOnDatabase();
    await products.find(1);
    const read = gate();
    await db.run(async () => {
      db.afterCommit(() => products.find(1).then(read.open));
      await products.change(1, () => db.write(1, 'new'));
    });
    expect(await read.promise).toBe('new');
  });

  it('never serves a value once its eviction has taken effect, however calls interleave', async () => {
    const step = fc.record({
      action: fc.constantFrom('find', 'find', 'find', 'change', 'clear'),
      id: fc.nat(1),
      ending: fc.constantFrom('none', 'none', 'commit', 'rollback'),
    });
    const property = fc.asyncProperty(
      fc.scheduler(),
      fc.array(step, { size: 'medium', maxLength: 16 }),
      async (scheduler, plan) => {
        const pause = () => scheduler.schedule(Promise.resolve());
        // The store carries out each command, and answers it, in any order.
        const values = new Map();
        const slowly =
          (command) =>
          (...args) =>
            pause()
              .then(() => command(...args))
              .finally(pause);
        const store = {
          get: slowly((key) => values.get(key)),
          set: slowly((key, value) => void values.set(key, value)),
          delete: slowly((key) => values.delete(key)),
        };
        const { products, load, db, context } = await shop(store);
        // Each write stands for a moment, which it gets as it commits. Each read is of its moment.
        let clock = 0;
        const committedAt = new Map([[undefined, 0]] as [unknown, number][]);
        const evictedAt = [0, 0];
        vi.spyOn(db.rows, 'set').mockImplementation((id, value) => {
          committedAt.set(value, ++clock);
          return Map.prototype.set.call(db.rows, id, value);
        });
        load.mockImplementation((id) =>
          pause()
            .then(() => db.read(id))
            .finally(pause),
        );

        const calls = plan.map(async ({ action, id, ending }, index) => {
          await pause();
          const write = () => pause().then(() => db.write(id, index));
          const work = async () => {
            if (action === 'change') await products.change(id, write);
            if (action === 'clear') await products.clear(write);
            const oldest = evictedAt[id]!;
            const value = await products.find(id);
            if (action !== 'find' && ending !== 'none') expect(value).toBe(index);
            else expect(committedAt.get(value)).toBeGreaterThanOrEqual(oldest);
          };
          if (ending === 'none') await work();
          else {
            const end = () => (ending === 'rollback' ? db.setRollbackOnly() : undefined);
            await db.run(() => work().then(pause).then(end));
          }
          evictedAt[id] = Math.max(evictedAt[id]!, committedAt.get(index) ?? 0);
        });
        await scheduler.waitFor(Promise.all(calls));
        for (const id of [0, 1]) expect(await scheduler.waitFor(products.find(id))).toBe(db.rows.get(id));
        await context.close();
      },
    );
    await fc.assert(property, { seed: 14, numRuns: 120 });
  }, 90_000);
});

describe.each(SET_UPS)('a method that evicts from a cache in %s, under %s weaving', (where, weaving) => {
  async function seats() {
    class Seats {
      @Cacheable({ name: 'seats' })
      async left() {
        return db.read('seats');
      }
      @CacheEvict({ name: 'seats' })
      async book() {
        return this.booking();
      }
      booking(): unknown {
        return undefined;
      }
    }
    const store = where === 'memory' ? [] : [{ provide: CacheStore, value: new Map() }];
    const { bean, context } = await application(Seats, { 'aop.weaving': weaving }, [Database, ...store]);
    const db = context.getBean(Database);
    db.write('seats', 5);
    await bean.left();
    return { bean, db };
  }

  it.each(['its own transaction', "its caller's transaction", 'no transaction'])(
    'evicts before its afterCommit work in %s',
    async (place) => {
      const { bean, db } = await seats();
      const announced = gate();
      const book = () => (db.write('seats', 4), db.afterCommit(() => bean.left().then(announced.open)));
      bean.booking = place === 'its own transaction' ? () => db.run(book) : () => (book(), settle());
      await (place === "its caller's transaction" ? db.run(() => bean.book()) : bean.book());
      expect(await announced.promise).toBe(4);
    },
  );

  it('evicts if it fails after its transaction has committed', async () => {
    const { bean, db } = await seats();
    bean.booking = () => db.run(() => (db.write('seats', 4), fail()), { noRollbackFor: Error });
    expect([await outcome(bean.book()), await bean.left()]).toEqual(['boom', 4]);
  });
});
