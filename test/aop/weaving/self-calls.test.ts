import { Cacheable, CacheEvict, Retryable } from '@mini/aop';
import { describe, expect, it } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';

async function warnings(type, properties = {}) {
  const { records, bean } = recordingLogger('warn');
  await start({ beans: [type, bean], properties });
  return records;
}

describe("a bean's call to its own method", () => {
  class Orders {
    async place() {
      await this.save();
    }
    @Retryable()
    async save() {}
  }

  it('gets a warning where a proxy would skip an aspect that acts', async () => {
    expect(await warnings(Orders)).toMatchObject([
      { code: 'SELF_CALL', msg: expect.stringMatching(/^Orders.place.*this.save\(\) skips the aspect "retryable"/s) },
    ]);
  });

  it('gets none under inline weaving', async () => {
    expect(await warnings(Orders, { 'aop.weaving': 'inline' })).toEqual([]);
  });

  it('gets none where the caller has the same kind of aspect', async () => {
    const properties = { 'aspect.again.pointcut': 'execution(* place(..))', 'aspect.again.use': 'retry' };
    expect(await warnings(Orders, properties)).toEqual([]);
  });

  it("gets one where the caller's aspect is switched off", async () => {
    const properties = {
      'aspect.again.pointcut': 'execution(* place(..))',
      'aspect.again.use': 'retry',
      'aspect.again.enabled': false,
    };
    expect(await warnings(Orders, properties)).toMatchObject([{ code: 'SELF_CALL' }]);
  });

  it('gets one where the caller evicts too, since that may be from another cache', async () => {
    class Shop {
      @Cacheable({ name: 'prices' })
      price() {}
      @Cacheable({ name: 'stock' })
      stock() {}
      @CacheEvict({ name: 'stock' })
      restock() {
        this.reprice();
      }
      @CacheEvict({ name: 'prices' })
      reprice() {}
    }
    expect(await warnings(Shop)).toMatchObject([{ code: 'SELF_CALL', msg: expect.stringMatching(/another bean\.$/) }]);
  });

  it('gets none for an aspect that only observes, or where the call is only mentioned', async () => {
    class Prices {
      other: any;
      total() {
        return [this.round(), this.other.find(), 'this.find()'];
      }
      round() {}
      @Cacheable()
      find() {}
    }
    const properties = { 'aspect.time.pointcut': 'execution(* round(..))', 'aspect.time.use': 'timing' };
    expect(await warnings(Prices, properties)).toEqual([]);
  });
});
