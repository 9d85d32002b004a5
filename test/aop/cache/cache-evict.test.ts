import { Cacheable, CacheEvict } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { application, boom, fail, gate } from '../support.js';
import { SET_UPS, shopsFor } from './products.js';

describe.each(SET_UPS)('a cache in %s, under %s weaving', (where, weaving) => {
  const { shop } = shopsFor(where, weaving);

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
