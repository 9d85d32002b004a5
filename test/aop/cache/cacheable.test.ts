import { Cacheable, CacheEvict, CacheStore, Timeout, Transactional, currentSignal } from '@mini/aop';
import { Scope } from '@mini/core';
import fc from 'fast-check';
import Keyv from 'keyv';
import { describe, expect, it, vi } from 'vitest';
import { start } from '../../support/context.js';
import { application, aspect, boom, counted, Database, fail, fakeClock, gate, never } from '../support.js';
import { outcome, settle, WEAVINGS } from '../support.js';

class Products {
  load = vi.fn((...args): any => `product ${args.join()}`);

  @Cacheable({ name: 'products', ttl: '1m' })
  async find(...args) {
    return this.load(...args);
  }
  @Cacheable({ name: 'products' })
  async price(id) {
    return this.load('price', id);
  }
  @Cacheable({ name: 'others', key: (product) => product.id })
  async related(product) {
    return this.load('related', product.id);
  }
  @CacheEvict({ name: 'products', key: (id) => id })
  async change(_id, step?) {
    return step?.();
  }
  @CacheEvict({ name: 'products' })
  @CacheEvict({ name: 'others' })
  async remove(_id) {}
  @CacheEvict({ name: 'products', all: true })
  async clear(step?) {
    return step?.();
  }
  @CacheEvict({ name: 'products', key: (id) => id })
  @Transactional({ propagation: 'REQUIRES_NEW' })
  async changeApart(_id, step) {
    return step();
  }
}

class Caller {
  @Timeout({ after: 100 })
  async run(step) {
    return step();
  }
}

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  class Steps {
    calls = 0;
    find(_id) {
      return ++this.calls;
    }
    remove(_id) {}
  }

  it('caches and evicts from properties alone, also for synchronous methods', async () => {
    const { bean, context } = await application(Steps, {
      ...aspect('cache', { pointcut: 'execution(* find(..))', name: 'steps', max: 2 }),
      ...aspect('cache-evict', { pointcut: 'execution(* remove(..))', name: 'steps' }),
      'aop.weaving': weaving,
    });
    expect(['a', 'b', 'a', 'c', 'a', 'b'].map((id) => bean.find(id))).toEqual([1, 2, 1, 3, 1, 4]);
    expect(bean.remove('a')).toBeUndefined();
    expect([bean.find('b'), bean.find('a')]).toEqual([4, 5]);
    expect(['hit', 'miss'].map((result) => counted(context, 'mini_cache_requests_total', result))).toEqual([3, 5]);
  });
});

describe.each([
  ['memory', 'proxy'],
  ['memory', 'inline'],
  ['a Keyv', 'proxy'],
])('a cache in %s, under %s weaving', (where, weaving) => {
  async function shop(store: unknown = new Keyv()) {
    const beans = where === 'memory' ? [] : [{ provide: CacheStore, value: store }];
    const app = await application(Products, { 'aop.weaving': weaving }, [Database, Caller, ...beans]);
    return { ...app, products: app.bean, load: app.bean.load, db: app.context.getBean(Database) };
  }

  async function shopOnDatabase(store?) {
    const app = await shop(store);
    app.db.rows.set(1, 'old');
    app.load.mockImplementation((id) => app.db.read(id));
    return app;
  }

  it('loads once for fifty callers at once', async () => {
    const { products, load, context } = await shop();
    const results = await Promise.all(Array.from({ length: 50 }, () => products.find(1)));
    expect(results).toEqual(Array(50).fill('product 1'));
    expect(await products.find(1)).toBe('product 1');
    expect(load).toHaveBeenCalledOnce();
    expect(['hit', 'miss'].map((result) => counted(context, 'mini_cache_requests_total', result))).toEqual([50, 1]);
  });

  it.each([undefined, null, false, 0, ''])('keeps %j', async (value) => {
    const { products, load } = await shop();
    load.mockReturnValue(value);
    expect([await products.find(1), await products.find(1)]).toEqual([value, value]);
    expect(load).toHaveBeenCalledOnce();
  });

  it('gives an error to the callers that waited, and never keeps it', async () => {
    const { products, load } = await shop();
    load.mockImplementationOnce(fail);
    expect(await Promise.all([products.find(1), products.find(1)].map(outcome))).toEqual(['boom', 'boom']);
    expect(await products.find(1)).toBe('product 1');
  });

  it('keeps a value for its ttl, however often it is used, and by default for five minutes', async () => {
    const { products, load } = await shop();
    fakeClock();
    const loadsAfter = async (time) => {
      vi.advanceTimersByTime(time);
      load.mockClear();
      await products.find(1);
      await products.price(1);
      return load.mock.calls.map(String);
    };
    await loadsAfter(0);
    expect([await loadsAfter(59_999), await loadsAfter(1)]).toEqual([[], ['1']]);
    expect([await loadsAfter(239_999), await loadsAfter(1)]).toEqual([['1'], ['price,1']]);
  });

  it("keeps apart the methods that share a name, and evicts a key from each, and from no other's", async () => {
    const { products, load } = await shop();
    const readAll = async () => {
      load.mockClear();
      const values = await Promise.all([products.find(1), products.price(1), products.find(2), products.find(1, 2)]);
      expect(values).toEqual(['product 1', 'product price,1', 'product 2', 'product 1,2']);
      await products.related({ id: 1, name: Math.random() });
      return load.mock.calls.map(String).toSorted();
    };
    await readAll();
    expect(await readAll()).toEqual([]);
    await products.change(1);
    expect(await readAll()).toEqual(['1', 'price,1']);
    await products.change([1, 2]);
    expect(await readAll()).toEqual(['1,2']);
    await products.remove(1);
    expect(await readAll()).toEqual(['1', 'price,1', 'related,1']);
    await products.clear();
    expect(await readAll()).toEqual(['1', '1,2', '2', 'price,1']);
  });

  it('evicts nothing when the method fails', async () => {
    const { products, load } = await shop();
    await products.find(1);
    await expect(products.change(1, fail)).rejects.toBe(boom);
    await products.find(1);
    expect(load).toHaveBeenCalledOnce();
  });

  it.each(['change', 'clear'])('neither keeps nor shares a load that %s() overtook', async (evict) => {
    const { products, load } = await shop();
    const old = gate();
    load.mockImplementationOnce(old.wait);
    const first = products.find(1);
    await vi.waitUntil(() => load.mock.calls.length === 1);
    await (evict === 'change' ? products.change(1) : products.clear());
    expect(await products.find(1)).toBe('product 1');
    old.open('old');
    expect([await first, await products.find(1)]).toEqual(['old', 'product 1']);
  });

  it('does not keep or share a stream, and says so once', async () => {
    const { products, load, records } = await shop();
    load.mockImplementation(function* () {
      yield 1;
    });
    const results = [...(await Promise.all([products.find(1), products.find(1)])), await products.find(1)];
    expect(results.map((each) => [...each])).toEqual([[1], [1], [1]]);
    expect(records.filter(({ msg }) => msg.includes('is not cached'))).toHaveLength(1);
  });

  it("loads again for the others when the first caller's own time runs out", async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(() => new Promise((_, reject) => currentSignal()!.addEventListener('abort', reject)));
    const calls = [context.getBean(Caller).run(() => products.find(1)), products.find(1)].map(outcome);
    await vi.advanceTimersByTimeAsync(100);
    expect(await Promise.all(calls)).toEqual(['CALL_TIMEOUT', 'product 1']);
  });

  it('lets no new caller wait for a load whose own caller has timed out', async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(never);
    const first = outcome(context.getBean(Caller).run(() => products.find(1)));
    await vi.advanceTimersByTimeAsync(100);
    expect([await first, await products.find(1)]).toEqual(['CALL_TIMEOUT', 'product 1']);
  });

  it('runs the method again for a load that asks for its own key', async () => {
    const { products, load } = await shop();
    load.mockImplementationOnce(() => settle().then(async () => `again ${await products.find(1)}`));
    expect(await Promise.all([products.find(1), products.find(1)])).toEqual(Array(2).fill('again product 1'));
    expect(await products.find(1)).toBe('again product 1');
  });

  it('refuses a load that asks for its own key without end', async () => {
    const { products, load } = await shop();
    load.mockImplementation((id) => Promise.resolve().then(() => products.find(1 - id)));
    await expect(products.find(1)).rejects.toThrow(/Products.find keeps calling itself with the same key/);
  });

  it("does not deadlock two callers whose loads ask for each other's key", async () => {
    const { products, load } = await shop();
    load.mockImplementationOnce(() => settle().then(() => products.price(2)));
    load.mockImplementationOnce(() => settle().then(() => products.find(1)));
    expect(await Promise.all([products.find(1), products.price(2)])).toEqual(['product 1', 'product 1']);
  });

  it('still loads once for the loads that need one key', async () => {
    const { products, load } = await shop();
    load.mockImplementation((id) => settle().then(() => (id === 0 ? 'shared' : products.find(0))));
    expect(await Promise.all([products.find(1), products.find(2)])).toEqual(['shared', 'shared']);
    expect(load).toHaveBeenCalledTimes(3);
  });

  it("ends a caller's wait for another's load when its own time runs out", async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(never);
    void products.find(1);
    let wait;
    void outcome(context.getBean(Caller).run(() => (wait = outcome(products.find(1)))));
    await vi.advanceTimersByTimeAsync(100);
    expect(await wait).toBe('CALL_TIMEOUT');
  });

  it('keeps the value of a load that took minutes', async () => {
    const { products, load } = await shop();
    fakeClock();
    load.mockImplementationOnce(() => new Promise((resolve) => setTimeout(resolve, 120_000, 'slow')));
    const slow = products.find(1);
    await vi.advanceTimersByTimeAsync(90_000);
    await products.find(2);
    await vi.advanceTimersByTimeAsync(30_000);
    expect([await slow, await products.find(1)]).toEqual(['slow', 'slow']);
  });

  it('keeps no more than `max` values waiting for a commit', async () => {
    const { products, load, db } = await shop();
    await db.run(async () => {
      for (let id = 1; id <= 1001; id++) await products.find(id);
    });
    load.mockClear();
    await Promise.all([products.find(1000), products.find(1001)]);
    expect(load.mock.calls).toEqual([[1001]]);
  });

  it('stops sharing a load that has hung for a minute, and settles its waiters on close', async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(never);
    void products.find(1);
    const waiter = outcome(products.find(1));
    await vi.advanceTimersByTimeAsync(60_000);
    expect(await products.find(1)).toBe('product 1');
    await context.close();
    expect(await waiter).toBe('CONTEXT_CLOSED');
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

it('treats a promise from a method that is not async as a load, and answers with one', async () => {
  const then = vi.fn((resolve, reject) => (then.mock.calls.length === 1 ? reject(boom) : resolve('row')));
  class Rows {
    @Cacheable()
    find(): any {
      // oxlint-disable-next-line unicorn/no-thenable -- A query builder is one.
      return { then };
    }
  }
  const { bean } = await application(Rows);
  await expect(bean.find()).rejects.toBe(boom);
  await expect(bean.find()).resolves.toBe('row');
  await expect(bean.find()).resolves.toBe('row');
  expect(then).toHaveBeenCalledTimes(2);
});

it('keeps no error of a synchronous method, and lets it call itself', async () => {
  class Numbers {
    calls = 0;
    @Cacheable()
    fibonacci(n) {
      if (++this.calls === 1) throw boom;
      return n < 2 ? n : this.fibonacci(n - 1) + this.fibonacci(n - 2);
    }
  }
  const { bean } = await application(Numbers, { 'aop.weaving': 'inline' });
  expect(() => bean.fibonacci(40)).toThrow(boom);
  expect([bean.fibonacci(40), bean.calls]).toEqual([102_334_155, 42]);
});

it('keeps the values of two beans of one class apart', async () => {
  const store = { provide: CacheStore, value: new Keyv() };
  const { context } = await application(Database, {}, [
    store,
    { provide: 'a', class: Products },
    { provide: 'b', class: Products },
  ]);
  const [a, b] = [context.getBean<Products>('a'), context.getBean<Products>('b')];
  b.load.mockReturnValue('other');
  expect([await a.find(1), await b.find(1)]).toEqual(['product 1', 'other']);
});

describe.each([
  ['proxy', []],
  ['inline', []],
  ['proxy', [{ provide: CacheStore, value: new Keyv() }]],
])('the instances of a bean (%#)', (weaving, store) => {
  async function baskets(scope) {
    let loads = 0;
    @Scope(scope)
    class Basket {
      @Cacheable({ name: 'totals' })
      async total(_currency) {
        return ++loads;
      }
      @CacheEvict({ name: 'totals' })
      async reprice(_currency) {}
    }
    const context = await start({ beans: [Basket, ...store], properties: { 'aop.weaving': weaving } });
    return { context, basket: () => context.getBean(Basket) };
  }

  it('have values of their own, which one eviction reaches', async () => {
    const { basket } = await baskets('prototype');
    const [a, b] = [basket(), basket()];
    const totals = () => Promise.all([a, b, a].map((each) => each.total('EUR')));
    expect([await totals(), await totals()].join(' ')).toBe('1,2,1 1,2,1');
    await a.reprice('EUR');
    expect(await totals()).toEqual([3, 4, 3]);
  });

  it("never give one request another's value", async () => {
    const { context, basket } = await baskets('request');
    const request = () => context.runInRequest(async () => [await basket().total('EUR'), await basket().total('EUR')]);
    expect([await request(), await request()].join(' ')).toBe('1,1 2,2');
  });
});

describe('a method of a singleton that is called on other objects', () => {
  const tenant = (name) => Object.assign(new Products(), { load: vi.fn(() => name) });

  it('gives each its own values, which one eviction reaches, and says so once', async () => {
    const { bean, records } = await application(Products, {}, [Database]);
    const warnings = () => records.filter(({ msg }) => msg.includes('is called on several instances'));
    const [a, b] = [tenant('a'), tenant('b')];
    const find = (...instances) => Promise.all(instances.map((each) => bean.find.call(each, 1)));
    expect(await find(a, a)).toEqual(['a', 'a']);
    expect(warnings()).toHaveLength(0);
    expect([await find(b, a), await find(a, b)].join(' ')).toBe('b,a a,b');
    expect([a.load.mock.calls.length, b.load.mock.calls.length]).toEqual([1, 1]);
    await bean.change(1);
    expect(await find(a, b)).toEqual(['a', 'b']);
    expect([a.load.mock.calls.length, b.load.mock.calls.length]).toEqual([2, 2]);
    expect(warnings()).toHaveLength(1);
  });

  it('stops using the CacheStore at the second object', async () => {
    const store = new Keyv();
    const { bean, records } = await application(Products, {}, [Database, { provide: CacheStore, value: store }]);
    const [a, b] = [tenant('a'), tenant('b')];
    const get = vi.spyOn(store, 'get');
    expect(await bean.find.call(a, 1)).toBe('a');
    expect(get).toHaveBeenCalled();
    get.mockClear();
    for (const each of [b, a, b, a]) expect(await bean.find.call(each, 1)).toBe(each === a ? 'a' : 'b');
    expect(b.load).toHaveBeenCalledOnce();
    expect(get).not.toHaveBeenCalled();
    expect(records.filter(({ msg }) => msg.includes('the first one used the CacheStore'))).toHaveLength(1);
  });
});

describe('an eviction for a method with an optional argument', () => {
  class Texts {
    loads = 0;
    @Cacheable({ name: 'texts' })
    find(_id, _language?) {
      return ++this.loads;
    }
    @CacheEvict({ name: 'texts', key: (id, _text, language) => [id, language] })
    change(_id, _text, _language?) {}
    @CacheEvict({ name: 'texts', key: (id) => id })
    remove(_id) {}
  }

  it.each(['change', 'remove'])('by %s() reaches calls that left it out and that passed undefined', async (evict) => {
    const { bean } = await application(Texts);
    const read = () => [bean.find(1), bean.find(1, undefined), bean.find(1, 'en')];
    expect(read()).toEqual([1, 2, 3]);
    bean[evict](1);
    expect(read()).toEqual([4, 5, 3]);
  });

  it('says once that its key is too short to reach the other calls', async () => {
    const { bean, records } = await application(Texts);
    const warnings = () => records.filter(({ level }) => level === 40).map(({ msg }) => msg);
    bean.change(1, 'tea');
    expect(warnings()).toEqual([]);
    bean.remove(1);
    bean.remove(2);
    expect(warnings()).toEqual([expect.stringMatching(/Texts.remove gives 1 of the 2 arguments/)]);
  });
});

it('says once that an eviction by text cannot reach a method that takes a number', async () => {
  class Prices {
    @Cacheable({ name: 'prices' })
    find(_id: number) {}
    @CacheEvict({ name: 'prices' })
    remove(_id) {}
  }
  Reflect.defineMetadata('design:paramtypes', [Number], Prices.prototype, 'find');
  const { bean, records } = await application(Prices);
  const warnings = () => records.filter(({ level }) => level === 40).map(({ msg }) => msg);
  bean.remove(1);
  expect(warnings()).toEqual([]);
  bean.remove('1');
  bean.remove('2');
  expect(warnings()).toEqual([expect.stringMatching(/Prices.remove evicts by text/)]);
});

it("says that an eviction's key function has found nothing", async () => {
  class Prices {
    @Cacheable({ name: 'prices' })
    find(_id) {}
    @CacheEvict({ name: 'prices', key: (price) => price.id })
    save(_price) {}
  }
  const { bean, records } = await application(Prices);
  const warnings = () => records.filter(({ level }) => level === 40).map(({ msg }) => msg);
  bean.save({ id: 1 });
  expect(warnings()).toEqual([]);
  bean.save({ priceId: 1 });
  expect(warnings()).toEqual([expect.stringMatching(/Prices.save gave undefined/)]);
});
