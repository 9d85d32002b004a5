import { Aspect, Before, Cacheable, CacheEvict, CacheStore, CircuitBreaker, ConcurrencyLimit } from '@mini/aop';
import { Retryable, Timeout, Transactional } from '@mini/aop';
import Keyv from 'keyv';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { failure } from '../../support/context.js';
import { application, aspect, counted, Database, fail, fakeClock, gate, never } from '../support.js';
import { outcome, Steps, WEAVINGS } from '../support.js';

class Decorated {
  @Timeout({ after: 100 })
  @Transactional()
  @ConcurrencyLimit({ concurrency: 1 })
  @CircuitBreaker({ window: 4, failureRate: 0.75 })
  @Retryable({ attempts: 3, delay: 1000 })
  @Cacheable()
  async run(_id) {
    return this.step();
  }
  step(): any {}
}

class Plain {
  async run(_id) {
    return this.step();
  }
  step(): any {}
}

const pointcut = 'execution(* run(..))';
// Named so that the order of names is the wrong one.
const KEYS = {
  ...aspect('timeout', { pointcut, after: 100 }, 'a'),
  ...aspect('transaction', { pointcut }, 'b'),
  ...aspect('limit', { pointcut, concurrency: 1 }, 'c'),
  ...aspect('circuit-breaker', { pointcut, window: 4, 'failure-rate': 0.75 }, 'd'),
  ...aspect('retry', { pointcut, attempts: 3, delay: 1000 }, 'e'),
  ...aspect('cache', { pointcut }, 'f'),
};

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  describe.each([
    ['decorators', Decorated, {}],
    ['properties', Plain, KEYS],
  ])('all the kinds on one method, from %s', (_, type, keys) => {
    async function all() {
      const step = vi.spyOn(type.prototype, 'step');
      onTestFinished(() => step.mockRestore());
      const app = await application(type, { ...keys, 'aop.weaving': weaving }, [Database]);
      fakeClock();
      return { ...app, step, db: app.context.getBean(Database) };
    }

    it('gives each attempt its own time and transaction, and a hit neither', async () => {
      const { bean, step, db } = await all();
      const late = gate();
      step.mockImplementationOnce(async () => {
        db.write('first', 1);
        await late.promise;
        db.write('late', 1);
      });
      step.mockImplementationOnce(() => (db.write('second', 1), 'done'));
      const calls = Promise.all([bean.run(1), bean.run(1)]);
      await vi.advanceTimersByTimeAsync(1100);
      late.open();
      expect([...(await calls), await bean.run(1)]).toEqual(['done', 'done', 'done']);
      expect(db.events).toEqual(['begin', 'rollback', 'begin', 'commit']);
      expect([...db.rows.keys()]).toEqual(['second']);
    });

    it("spends neither a transaction nor its time in the queue, nor a permit in a retry's pause", async () => {
      const { bean, step, db, context } = await all();
      const takes90 = () => new Promise((resolve) => setTimeout(resolve, 90, 'done'));
      step.mockImplementationOnce(fail).mockImplementation(takes90);
      const retried = bean.run(0);
      const queued = Promise.all([bean.run(1), bean.run(2), bean.run(3)]);
      await vi.advanceTimersByTimeAsync(270);
      expect(await queued).toEqual(['done', 'done', 'done']);
      expect(db.events.join()).toBe(`begin,rollback${',begin,commit'.repeat(3)}`);
      await vi.advanceTimersByTimeAsync(1000);
      expect([await retried, counted(context, 'mini_method_timeouts_total')]).toEqual(['done', 0]);
    });

    it('counts each timed-out attempt as a failure, and still gives hits while the circuit is open', async () => {
      const { bean, step, db } = await all();
      step.mockReturnValueOnce('kept').mockImplementation(never);
      await bean.run(1);
      const calls = outcome(bean.run(2)).then(async (first) => [first, await outcome(bean.run(3))]);
      await vi.advanceTimersByTimeAsync(5000);
      expect([...(await calls), await bean.run(1)]).toEqual(['CALL_TIMEOUT', 'CIRCUIT_OPEN', 'kept']);
      expect(db.events.filter((event) => event === 'begin')).toHaveLength(4);
    });
  });

  it.each(['aGuard', 'zGuard'])('a hit never skips the guard %s', async (name) => {
    fakeClock();
    let isAllowed = true;
    @Aspect(name)
    class Guard {
      @Before(pointcut)
      check() {
        if (!isAllowed) throw new Error('forbidden');
      }
    }
    for (const [type, keys] of [
      [Decorated, {}],
      [Plain, KEYS],
    ] as const) {
      const { bean } = await application(type, { ...keys, 'aop.weaving': weaving }, [Database, Guard]);
      isAllowed = true;
      await bean.run(1);
      isAllowed = false;
      expect(await outcome(bean.run(1))).toBe('forbidden');
    }
  });
});

it('refuses a call at an open circuit before it can queue', async () => {
  const { bean } = await application(Steps, {
    ...aspect('limit', { concurrency: 2, queue: 0 }, 'a'),
    ...aspect('circuit-breaker', { window: 1 }, 'b'),
  });
  void bean.run(never);
  void bean.run(never);
  expect([await outcome(bean.run(fail)), await outcome(bean.run(fail))]).toEqual(['LIMIT_EXCEEDED', 'CIRCUIT_OPEN']);
});

it('lets `order` put a timeout around all of the attempts, which ends them', async () => {
  const { bean } = await application(Steps, {
    ...aspect('timeout', { after: 250, order: 1 }),
    ...aspect('retry', { attempts: 10, delay: 100 }),
  });
  fakeClock();
  const step = vi.fn(fail);
  const call = outcome(bean.run(step));
  await vi.advanceTimersByTimeAsync(2000);
  expect([await call, step.mock.calls.length]).toEqual(['CALL_TIMEOUT', 3]);
});

it.each([
  ['gives up its permit', {}, 1],
  ['keeps its permit until its work ends, with the timeout ordered outside', { order: 1 }, 0],
])('a call that timed out %s', async (_, order, started) => {
  const { bean } = await application(Steps, {
    ...aspect('timeout', { after: 100, ...order }),
    ...aspect('limit', { concurrency: 1 }),
  });
  fakeClock();
  const [work, step] = [gate(), vi.fn(() => 'next')];
  const first = outcome(bean.run(work.wait));
  await vi.advanceTimersByTimeAsync(100);
  const next = bean.run(step);
  await vi.advanceTimersByTimeAsync(50);
  expect(step).toHaveBeenCalledTimes(started);
  work.open();
  expect([await first, await next]).toEqual(['CALL_TIMEOUT', 'next']);
});

describe('start-up', () => {
  it.each([
    ['cache', { ttl: 'soon' }, 'ttl'],
    ['cache', { ttl: 0 }, 'ttl'],
    ['cache', { max: 0 }, 'max'],
    ['cache', { key: 'id' }, 'key'],
    ['cache-evict', {}, 'name'],
    ['cache-evict', { name: 'a', all: 'some' }, 'all'],
    ['timeout', {}, 'after'],
    ['timeout', { after: 0 }, 'after'],
    ['timeout', { after: '30d' }, 'after'],
    ['limit', {}, 'concurrency'],
    ['limit', { concurrency: 1.5 }, 'concurrency'],
    ['limit', { concurrency: 1, queue: -1 }, 'queue'],
    ['circuit-breaker', { 'failure-rate': 50 }, 'failure-rate'],
    ['circuit-breaker', { window: '10s' }, 'window'],
    ['circuit-breaker', { 'open-for': 'long' }, 'open-for'],
    ['circuit-breaker', { windows: 5 }, 'windows'],
    ['cache', { unless: 'empty' }, 'unless'],
    ['cache', { copy: 'deep' }, 'copy'],
    ['cache', { shared: 'some' }, 'shared'],
    ['fallback', {}, 'method'],
    ['fallback', { method: 'missing' }, 'method'],
  ])('stops at %s with %j, and names the key', async (use, options, key) => {
    const error = await failure({ beans: [Steps], properties: aspect(use, options, 'a') });
    expect(error.message).toContain(`aspect.a.${key}`);
  });

  function decorated(decorator, method: Function = async () => {}) {
    class Bean {}
    Object.defineProperty(Bean.prototype, 'run', { value: method, writable: true, configurable: true });
    decorator(Bean.prototype, 'run');
    return Bean;
  }

  it.each([
    [Cacheable({ key: 'id' as any }), /"key" must be a function/],
    [CacheEvict({ name: 'a', all: true, key: () => 1 }), /both "key" and "all"/],
    [Cacheable({ unless: async () => false }), /"unless" must be .*not async/],
    [CircuitBreaker({ except: [5 as any] }), /"except"/],
    [Timeout({ after: -1 }), /"after" must be/],
    [ConcurrencyLimit({} as any), /concurrency/],
    [CircuitBreaker({ on: [undefined as any] }), /"on"/],
  ])('stops at a bad option of a decorator: %#', async (decorator, message) => {
    expect((await failure({ beans: [decorated(decorator)] })).message).toMatch(message);
  });

  it.each([
    Timeout({ after: 1 }),
    ConcurrencyLimit({ concurrency: 1 }),
    CircuitBreaker(),
    Cacheable(),
    CacheEvict({ name: 'a' }),
  ])('stops at a synchronous method that would have to wait: %#', async (decorator) => {
    const beans = [decorated(decorator, () => {}), { provide: CacheStore, value: new Keyv() }];
    expect((await failure({ beans })).problems).toMatchObject([{ code: 'ASYNC_ADVICE' }]);
  });

  it.each([
    [{ value: 'redis://localhost' }, 'get, set, delete'],
    [{ factory: async () => ({ get() {}, set() {}, del() {} }) }, 'delete'],
  ])('stops at a CacheStore that is none: %#', async (bean, missing) => {
    const beans = [decorated(Cacheable({ name: 'a' })), { provide: CacheStore, ...bean }];
    expect((await failure({ beans })).problems).toMatchObject([
      { code: 'INVALID_BEAN', message: `It is the CacheStore, but lacks ${missing}.` },
    ]);
  });

  it('warns of an eviction that could never reach a value', async () => {
    class Products {
      @Cacheable({ name: 'products' })
      find(_id) {}
      @CacheEvict({ name: 'products' })
      remove(_id) {}
      @CacheEvict({ name: 'product' })
      misspelt(_id) {}
      @CacheEvict({ name: 'products' })
      update(_id, _changes) {}
      @Cacheable()
      @CacheEvict({ name: 'products' })
      save(_id) {}
    }
    const { records } = await application(Products);
    expect(records.filter(({ level }) => level === 40).map(({ msg }) => msg)).toEqual([
      expect.stringMatching(/No method is cached under the name "product".*"products"/s),
      expect.stringMatching(/arguments of .*update are the key to evict/),
      expect.stringMatching(/save evicts and is also cached/),
    ]);
  });
});
