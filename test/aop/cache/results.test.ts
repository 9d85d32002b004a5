import { Cacheable, CacheStore, type CacheableOptions } from '@mini/aop';
import { Decimal } from '@prisma/client/runtime/client';
import { describe, expect, it, vi } from 'vitest';
import { runInThisContext } from 'node:vm';
import { application, aspect, boom, fakeClock, Steps } from '../support.js';

async function cached(options: CacheableOptions, store?: Map<string, string>) {
  class Products {
    load = vi.fn((): any => ({ price: 100 }));
    @Cacheable({ name: 'products', ...options })
    async find(_id) {
      return this.load();
    }
  }
  const { bean, records } = await application(Products, {}, store ? [{ provide: CacheStore, value: store }] : []);
  const warnings = () => records.filter(({ level }) => level === 40).map(({ msg }) => msg);
  return { find: (id = 1) => bean.find(id), load: bean.load, warnings };
}

// Evaluated, so that its source, which names it in a record, does not depend on the compiler.
const Item = runInThisContext('(class Item { get label() { return `${this.name}!`; } })');
const item = (fields = {}) => Object.assign(new Item(), { name: 'tea', ...fields });

describe('unless', () => {
  it.each([undefined, new Map()])('keeps the results that it picks out of the cache (%#)', async (store) => {
    const { find, load } = await cached({ unless: (rows) => rows.length === 0 }, store);
    load.mockReturnValueOnce([]).mockReturnValue(['tea']);
    expect([await Promise.all([find(), find()]), await find(), await find()]).toEqual([[[], []], ['tea'], ['tea']]);
    expect(load).toHaveBeenCalledTimes(2);
  });

  it.each([
    [null, 2],
    [undefined, 2],
    [0, 1],
    ['', 1],
  ])('as null in properties has %j loaded %i times', async (result, loads) => {
    const step = vi.fn(() => result);
    class Finder extends Steps {
      find() {
        return step();
      }
    }
    const { bean } = await application(Finder, aspect('cache', { pointcut: 'execution(* find(..))', unless: 'null' }));
    expect([bean.find(), bean.find(), step.mock.calls.length]).toEqual([result, result, loads]);
  });

  it('fails the call if it throws, and leaves nothing behind', async () => {
    const unless = vi.fn().mockImplementationOnce(() => {
      throw boom;
    });
    const { find } = await cached({ unless });
    await expect(find()).rejects.toBe(boom);
    expect(await find()).toEqual({ price: 100 });
  });
});

describe.each([
  ['with copy', { copy: true }, () => undefined],
  ['from a CacheStore', {}, () => new Map()],
])('a value %s', (_, options, store) => {
  it("is each caller's own, be it the first, one that shares a load or a lookup, or a later one", async () => {
    const { find, load } = await cached(options, store());
    const discount = async () => (await find()).price--;
    const together = () => Promise.all([discount(), discount(), discount()]);
    expect([await together(), await together(), await discount()].flat()).toEqual(Array(7).fill(100));
    expect(load).toHaveBeenCalledOnce();
  });

  it('keeps the classes of its entities and decimals', async () => {
    const Precise = Decimal.clone({ precision: 2 });
    const { find, load } = await cached(options, store());
    const value = [item({ $type: 'odd', parts: new Map([[1, item()]]), price: new Precise('10') })];
    load.mockReturnValueOnce(value);
    await find();
    const copy = await find();
    expect(copy).toStrictEqual(value);
    expect([copy[0] === value[0], copy[0].label, copy[0].price.div(3).toString()]).toEqual([false, 'tea!', '3.3']);
  });

  it.each([
    ['private fields', () => runInThisContext('new (class Secret { #id = 1; })')],
    ['a hidden field', () => Object.defineProperty(item(), 'id', { value: 1 })],
    ['a symbol as a key', () => item({ [Symbol('id')]: 1 })],
    ['a function', () => item({ save() {} })],
    ['an array with a named field', () => Object.assign([1], { total: 40 })],
    ['a built-in base', () => new (class Rows extends Array {})()],
  ])('is loaded for each caller, with a warning, if it has %s', async (_, create) => {
    const { find, load, warnings } = await cached(options, store());
    load.mockImplementation(create);
    expect(new Set([...(await Promise.all([find(), find()])), await find()]).size).toBe(3);
    expect(warnings()).toEqual([expect.stringContaining('Products.find is not cached, since it holds')]);
  });
});

it('with copy, gives even the first caller a copy of what the method returned', async () => {
  const { find, load } = await cached({ copy: true });
  const rows = ['tea'];
  load.mockReturnValue(rows);
  (await find()).push('mine');
  expect(rows).toEqual(['tea']);
});

it('tells calls apart by a decimal', async () => {
  const { find, load } = await cached({});
  for (const price of ['1.5', '2', '1.50']) await find(new Decimal(price) as any);
  expect(load).toHaveBeenCalledTimes(2);
});

describe('a record with instances', () => {
  const KEY = 'mini-cache:products:a4ayc_80_OGda4BO_1o_V0etpOqiLx1JwB5S3beHW0s';
  const RECORD =
    '{"version":2,"generation":"g1","entries":[{"method":"products:Products.find","expires":300000,' +
    '"value":{"$type":"Instance","value":[0,{"name":"tea"},false]},"classes":["Item:c_4R3aBFgv5d"]}]}';

  function emptyStore() {
    fakeClock();
    vi.setSystemTime(0);
    return new Map([['mini-cache:products:generation', 'g1']]);
  }

  it('is written as version 2', async () => {
    const store = emptyStore();
    const { find, load } = await cached({}, store);
    load.mockReturnValue(item());
    await find();
    expect(store.get(KEY)).toBe(RECORD);
  });

  it('is a miss until the process knows its class', async () => {
    const store = emptyStore().set(KEY, RECORD);
    const { find, load } = await cached({}, store);
    load.mockReturnValue(item({ name: 'jam' }));
    expect((await find()).label).toBe('jam!');
    store.set(KEY, RECORD);
    expect((await find()).label).toBe('tea!');
  });

  it('is never read into another class with the same name and source', async () => {
    const currency = (code) =>
      class Amount {
        format() {
          return code;
        }
      };
    const types = [currency('EUR'), currency('USD')];
    const { find, load, warnings } = await cached({}, new Map());
    const formats: string[] = [];
    for (const id of [0, 1, 0, 1]) {
      load.mockReturnValue(new types[id]!());
      formats.push((await find(id)).format());
    }
    expect([formats.join(), warnings()]).toEqual(['EUR,USD,EUR,USD', [expect.stringContaining('several classes')]]);
    // Another process may have written the first record, so it is no longer read.
    expect(load).toHaveBeenCalledTimes(4);
  });
});
