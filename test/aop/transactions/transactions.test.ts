import { Retryable, Transactional, TransactionManager } from '@mini/aop';
import { setImmediate as tick } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';

const boom = new Error('boom');

class Recording extends TransactionManager<number> {
  events: string[] = [];
  #count = 0;
  begin() {
    this.events.push(`begin ${++this.#count}`);
    return this.#count;
  }
  commit(id) {
    this.events.push(`commit ${id}`);
  }
  rollback(id) {
    this.events.push(`rollback ${id}`);
  }
}

@Transactional()
class Orders {
  async place(step) {
    return step();
  }
  @Transactional({ propagation: 'REQUIRES_NEW' })
  @Retryable({ delay: 0 })
  async apart(step) {
    return step();
  }
}

async function application(properties = {}) {
  const { records, bean } = recordingLogger('error');
  const context = await start({ beans: [Orders, Recording, bean], properties });
  return { records, orders: context.getBean(Orders), manager: context.getBean(Recording) };
}

it('gives each attempt of a retry a transaction of its own', async () => {
  const { orders, manager } = await application();
  await orders.apart(vi.fn().mockRejectedValueOnce(boom));
  expect(manager.events).toEqual(['begin 1', 'rollback 1', 'begin 2', 'commit 2']);
});

it("applies once, with the annotation's propagation, where a pointcut matches too", async () => {
  const { orders, manager } = await application({
    'aspect.tx.pointcut': 'execution(async * *(..))',
    'aspect.tx.use': 'transaction',
    'aspect.tx.order': 1,
  });
  await orders.place(() => orders.apart(() => {}));
  expect(manager.events).toEqual(['begin 1', 'begin 2', 'commit 2', 'commit 1']);
});

it("gives the caller the method's error, and logs a rollback that fails too", async () => {
  const { orders, manager, records } = await application();
  vi.spyOn(manager, 'rollback').mockImplementation(() => {
    throw new Error('connection lost');
  });
  await expect(orders.place(() => Promise.reject(boom))).rejects.toBe(boom);
  expect(records).toMatchObject([{ err: { message: 'connection lost' } }]);
});

it('lets work outlive a commit, but not a rollback', async () => {
  const { orders, manager } = await application();
  const stragglers: Promise<unknown>[] = [];
  const straggle = () =>
    void stragglers.push(
      tick()
        .then(() => orders.place(() => manager.current))
        .catch(({ code }) => code),
    );
  await orders.place(straggle);
  await orders.place(() => (straggle(), Promise.reject(boom))).catch(() => {});
  expect(await Promise.all(stragglers)).toEqual([3, 'TRANSACTION_ENDED']);
});

it('refuses NESTED on a manager without savepoints', async () => {
  const manager = new Recording();
  await expect(manager.run(() => manager.run(() => {}, { propagation: 'NESTED' }))).rejects.toMatchObject({
    code: 'NESTED_UNSUPPORTED',
  });
});

it('stops start-up without a manager, or with an unknown propagation', async () => {
  class Odd {
    @Transactional({ propagation: 'REQUIRE' as any }) async run() {}
  }
  expect(codes(await failure({ beans: [Orders] }))).toEqual(['MISSING_BEAN']);
  expect(codes(await failure({ beans: [Odd, Recording] }))).toEqual(['INVALID_VALUE']);
});

it('uses the primary manager of several, and asks for one where none is', async () => {
  const managers = (primary) => [
    { class: Recording, name: 'first' },
    { class: Recording, name: 'second', primary },
  ];
  const context = await start({ beans: [Orders, ...managers(true)] });
  await context.getBean(Orders).place(() => {});
  expect(['first', 'second'].map((name) => context.getBean<Recording>(name).events.length)).toEqual([0, 2]);
  expect(codes(await failure({ beans: [Orders, ...managers(false)] }))).toEqual(['AMBIGUOUS_BEAN']);
});
