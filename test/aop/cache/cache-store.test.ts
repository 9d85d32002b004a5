import { Cacheable, CacheEvict, CacheStore } from '@mini/aop';
import fc from 'fast-check';
import Keyv from 'keyv';
import { expect, it, vi } from 'vitest';
import { application, boom, counted, fakeClock, gate, never, settle } from '../support.js';

class Products {
  load = vi.fn((id): any => `product ${id}`);
  @Cacheable({ name: 'products' })
  async find(id) {
    return this.load(id);
  }
  @CacheEvict({ name: 'products' })
  async remove(_id) {}
  @CacheEvict({ name: 'products', all: true })
  async clear() {}
}

async function on(store, properties = {}) {
  const app = await application(Products, properties, [{ provide: CacheStore, value: store }]);
  const logged = () => app.records.map(({ msg }) => msg).filter((msg) => /CacheStore|not cached/.test(msg));
  return { ...app, products: app.bean, load: app.bean.load, logged };
}

/** A Keyv on an adapter whose commands first pass through `trouble`. */
function troubled() {
  const values = new Map();
  const state = { trouble: undefined as ((command: string) => unknown) | undefined, commands: 0 };
  const command =
    (name) =>
    async (...args) => {
      state.commands++;
      await state.trouble?.(name);
      return (values[name] as Function)(...args);
    };
  const adapter = Object.fromEntries(['get', 'set', 'delete', 'clear'].map((name) => [name, command(name)]));
  return Object.assign(state, { keyv: new Keyv({ store: adapter as any }) });
}

const DOWN = 'The CacheStore is down, so calls go through to their methods';
const KEY = 'mini-cache:products:a4ayc_80_OGda4BO_1o_V0etpOqiLx1JwB5S3beHW0s';
const RECORD =
  '{"version":1,"generation":"g1","entries":[{"method":"products:Products.find","expires":300000,' +
  '"value":{"name":"tea","added":{"$type":"Date","value":5},"note":{"$type":"undefined","value":null}}}]}';
const TEA = { name: 'tea', added: new Date(5), note: undefined };

function holding(record?) {
  const values = new Map([['mini-cache:products:generation', 'g1']]);
  if (record) values.set(KEY, record);
  fakeClock();
  vi.setSystemTime(0);
  return values;
}

it('reads and writes records of version 1', async () => {
  const reader = await on(holding(RECORD));
  expect(await reader.products.find(1)).toStrictEqual(TEA);

  const values = holding();
  const set = vi.spyOn(values, 'set');
  const writer = await on(values);
  writer.load.mockReturnValue(TEA);
  await writer.products.find(1);
  expect(set.mock.calls).toEqual([[KEY, RECORD, 300_000]]);
});

it.each([
  ['another version', RECORD.replace('"version":1', '"version":2')],
  ['another generation', RECORD.replace('g1', 'g0')],
  ['an unknown type', RECORD.replace('Date', 'Instant')],
  ['a cut-off record', RECORD.slice(0, 50)],
  ['null', 'null'],
])('takes %s for a miss, and replaces it', async (_, record) => {
  const { products, load } = await on(holding(record));
  expect([await products.find(1), await products.find(1)]).toEqual(['product 1', 'product 1']);
  expect(load).toHaveBeenCalledOnce();
});

it('gives another process the very data that the method returned', async () => {
  const keyv = new Keyv();
  const [a, b] = [await on(keyv), await on(keyv)];
  const key = fc.constantFrom('a', '$type', 'value', '__proto__', 'toJSON');
  const values = [fc.string(), fc.double().map((n) => n + 0), fc.constantFrom(null, undefined, Buffer.from('a'))];
  const data = fc.anything({
    key,
    values,
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    maxDepth: 3,
  });
  let id = 0;
  const property = fc.asyncProperty(data, async (value) => {
    a.load.mockReturnValue(value);
    await a.products.find(++id);
    expect(await b.products.find(id)).toStrictEqual(value);
  });
  await fc.assert(property, { seed: 14, numRuns: 200 });
});

it('does not keep an instance that may hide state, which would come back without it, and says so once', async () => {
  const amounts = new WeakMap();
  class Money {
    constructor() {
      amounts.set(this, 1);
    }
  }
  const { products, load, logged } = await on(new Keyv());
  load.mockReturnValue({ price: new Money() });
  await products.find(1);
  expect((await products.find(1)).price).toBeInstanceOf(Money);
  expect(logged()).toEqual([expect.stringMatching(/Products.find is not cached, since it holds an instance of Money/)]);
});

it("evicts all for every process, and leaves the store's other keys", async () => {
  const keyv = new Keyv();
  await keyv.set('session', 'kept');
  const [a, b] = [await on(keyv), await on(keyv)];
  await Promise.all([1, 2, 3].map((id) => a.products.find(id)));
  await Promise.all([1, 2, 3].map((id) => b.products.find(id)));
  expect(b.load).not.toHaveBeenCalled();
  await a.products.clear();
  await b.products.find(1);
  expect([b.load.mock.calls.length, await keyv.get('session')]).toEqual([1, 'kept']);
});

it.each(['remove', 'clear'])('goes through while the store fails, and makes up for a lost %s()', async (evict) => {
  const store = troubled();
  const { products, load, logged, context } = await on(store.keyv);
  await products.find(1);
  store.trouble = () => Promise.reject(boom);
  load.mockReturnValue('new');
  await products[evict](1);
  expect([await products.find(1), await products.find(1)]).toEqual(['new', 'new']);
  expect(logged()).toEqual([DOWN]);
  expect(counted(context, 'mini_cache_store_errors_total')).toBe(3);

  store.trouble = undefined;
  load.mockClear();
  expect([await products.find(1), await products.find(1)]).toEqual(['new', 'new']);
  expect(load).toHaveBeenCalledOnce();
  expect(logged()).toEqual([DOWN, 'The CacheStore is back']);
});

it('waits for a hanging store once, then goes straight through until it answers again', async () => {
  const store = troubled();
  const { products, load, logged } = await on(store.keyv, { 'aop.cache-store-timeout': '200ms' });
  fakeClock();
  await products.find(1);
  store.trouble = never;
  const first = products.find(2);
  await vi.advanceTimersByTimeAsync(200);
  expect(await first).toBe('product 2');

  store.commands = 0;
  for (let id = 0; id < 100; id++) expect(await products.find(id)).toBe(`product ${id}`);
  expect([store.commands, logged()]).toEqual([0, [DOWN]]);

  store.trouble = undefined;
  vi.advanceTimersByTime(1000);
  await products.find(2);
  await settle();
  load.mockClear();
  await products.find(1);
  expect(load).not.toHaveBeenCalled();
});

it('does not serve a write that reaches the store after its eviction', async () => {
  const store = troubled();
  const { products, load } = await on(store.keyv);
  fakeClock();
  await products.find(0);
  const late = gate();
  store.trouble = (command) => command === 'set' && late.promise;
  const first = products.find(1);
  await vi.advanceTimersByTimeAsync(1000);
  await first;
  store.trouble = undefined;
  load.mockReturnValue('new');
  await products.remove(1);
  late.open();
  await settle();
  expect(await products.find(1)).toBe('new');
});

it('does not read a value that is being deleted, which later callers could then share', async () => {
  const store = troubled();
  const { products, load } = await on(store.keyv);
  await products.find(1);
  const deletion = gate();
  store.trouble = (command) => command === 'delete' && deletion.promise;
  load.mockReturnValue('new');
  const removal = products.remove(1);
  await settle();
  const found = products.find(1);
  await settle();
  deletion.open();
  await removal;
  expect(await found).toBe('new');
});
