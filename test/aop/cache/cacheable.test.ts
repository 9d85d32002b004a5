import { Cacheable } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { application, aspect, boom, counted, fakeClock, WEAVINGS } from '../support.js';
import { SET_UPS, shopsFor } from './products.js';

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

describe.each(SET_UPS)('a cache in %s, under %s weaving', (where, weaving) => {
  const { shop } = shopsFor(where, weaving);

  it.each([undefined, null, false, 0, ''])('keeps %j', async (value) => {
    const { products, load } = await shop();
    load.mockReturnValue(value);
    expect([await products.find(1), await products.find(1)]).toEqual([value, value]);
    expect(load).toHaveBeenCalledOnce();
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

  it('does not keep or share a stream, and says so once', async () => {
    const { products, load, records } = await shop();
    load.mockImplementation(function* () {
      yield 1;
    });
    const results = [...(await Promise.all([products.find(1), products.find(1)])), await products.find(1)];
    expect(results.map((each) => [...each])).toEqual([[1], [1], [1]]);
    expect(records.filter(({ msg }) => msg.includes('is not cached'))).toHaveLength(1);
  });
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
