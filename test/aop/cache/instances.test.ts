import { Cacheable, CacheEvict, CacheStore } from '@mini/aop';
import { Scope } from '@mini/core';
import Keyv from 'keyv';
import { describe, expect, it, vi } from 'vitest';
import { start } from '../../support/context.js';
import { application, Database } from '../support.js';
import { Products } from './products.js';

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
