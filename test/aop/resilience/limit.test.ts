import { ConcurrencyLimit, LimitExceededError, Timeout } from '@mini/aop';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';
import { application, aspect, boom, counted, Database, fakeClock, gate, never } from '../support.js';
import { outcome, settle, Steps, WEAVINGS } from '../support.js';

@ConcurrencyLimit({ concurrency: 1, queue: 2 })
class Limited extends Steps {
  override async run(step) {
    return step();
  }
  override async other(step) {
    return step();
  }
}

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  it.each([
    ['a decorator', Limited, {}],
    ['properties', Steps, aspect('limit', { concurrency: 1, queue: 2 })],
  ])('a limit from %s queues calls in order, and refuses those past the queue', async (_, type, keys) => {
    const { bean, context } = await application(type, { ...keys, 'aop.weaving': weaving });
    const first = gate();
    const order: string[] = [];
    const calls = [bean.run(first.wait), bean.run(() => order.push('a')), bean.run(() => order.push('b'))];
    const refusal = await bean.run(() => order.push('refused')).catch((error) => error);
    expect(refusal).toBeInstanceOf(LimitExceededError);
    expect(refusal.code).toBe('LIMIT_EXCEEDED');
    expect(await bean.other(() => 'its own limit')).toBe('its own limit');
    expect(order).toEqual([]);

    first.open();
    await Promise.all(calls);
    expect(order).toEqual(['a', 'b']);
    expect(counted(context, 'mini_method_refusals_total', 'limit-exceeded')).toBe(1);
  });
});

it('lets 1,000 calls wait by default', async () => {
  const { bean } = await application(Steps, aspect('limit', { concurrency: 1 }));
  const first = gate();
  const calls = Array.from({ length: 1002 }, () => outcome(bean.run(first.wait)));
  first.open('done');
  expect((await Promise.all(calls)).slice(-2)).toEqual(['done', 'LIMIT_EXCEEDED']);
});

it('keeps its count when the method has become busy', async () => {
  const { bean } = await application(Steps, aspect('limit', { concurrency: 1, queue: 0 }));
  void bean.run(never);
  const results = await Promise.all(Array.from({ length: 1100 }, () => outcome(bean.run(() => 'ran'))));
  expect(new Set(results)).toEqual(new Set(['LIMIT_EXCEEDED']));
});

it("runs a call that waited in its own caller's request and transaction", async () => {
  let requests;
  const probe = { name: 'probe', setUp: (setup) => (requests = setup.requests).track() };
  const context = await start({ beans: [Limited, Database, recordingLogger().bean], extensions: [probe] });
  const [bean, db] = [context.getBean(Limited), context.getBean(Database)];
  const call = (id) =>
    context.runInRequest(
      () =>
        db.run(() => {
          const own = db.current;
          return bean.run(async () => (await settle(), [requests.id, db.current === own]));
        }),
      id,
    );
  expect(await Promise.all(['a', 'b', 'c'].map(call))).toEqual([
    ['a', true],
    ['b', true],
    ['c', true],
  ]);
});

it('takes a call out of the queue when a timeout around it expires', async () => {
  class Caller {
    @Timeout({ after: 100 })
    async run(step) {
      return step();
    }
  }
  const { bean, context } = await application(Limited, {}, [Caller]);
  fakeClock();
  const first = gate();
  const step = vi.fn();
  void bean.run(first.wait);
  const impatient = outcome(context.getBean(Caller).run(() => bean.run(step)));
  const patient = [bean.run(() => 'a')];
  await vi.advanceTimersByTimeAsync(100);
  patient.push(bean.run(() => 'b'));
  first.open();
  expect([await impatient, ...(await Promise.all(patient))]).toEqual(['CALL_TIMEOUT', 'a', 'b']);
  expect(step).not.toHaveBeenCalled();
});

it('rejects the waiting calls when the context closes, and never starts them', async () => {
  const { bean, context } = await application(Limited);
  const first = gate();
  const step = vi.fn();
  const calls = [bean.run(first.wait), bean.run(step), bean.run(step)].map(outcome);
  await context.close();
  first.open('done');
  expect(await Promise.all(calls)).toEqual(['done', 'CONTEXT_CLOSED', 'CONTEXT_CLOSED']);
  expect(step).not.toHaveBeenCalled();
});

describe('a method that calls itself', () => {
  const standstills = (records) => records.filter(({ msg }) => msg.includes('a deadlock if they await'));

  it('is warned of at once, and refused after a minute, when every running call waits for that', async () => {
    const { bean, records } = await application(Steps, aspect('limit', { concurrency: 2 }));
    fakeClock();
    const recurse = () => bean.run(() => settle().then(() => bean.run(() => 'inner')));
    expect([await recurse(), standstills(records)]).toEqual(['inner', []]);

    const calls = [recurse(), recurse(), bean.run(() => 'bystander')].map((call) => call.catch(String));
    await settle();
    expect(standstills(records)).toHaveLength(1);
    await vi.advanceTimersByTimeAsync(60_000);
    const refusal = expect.stringMatching(/LimitExceededError: .*calls itself/);
    expect(await Promise.all(calls)).toEqual([refusal, refusal, 'bystander']);
    expect(await recurse()).toBe('inner');
  });

  it('is refused when one recursion goes deeper than the limit', async () => {
    const { bean } = await application(Steps, aspect('limit', { concurrency: 3 }));
    fakeClock();
    const descend = (depth) => bean.run(() => (depth === 1 ? 'bottom' : descend(depth - 1)));
    const tooDeep = outcome(descend(4));
    await vi.advanceTimersByTimeAsync(60_000);
    expect([await tooDeep, await descend(3)]).toEqual(['LIMIT_EXCEEDED', 'bottom']);
  });

  it('keeps to the limit with a call that it does not await, however long that then waits', async () => {
    const { bean } = await application(Limited);
    fakeClock();
    const [first, second] = [gate(), gate()];
    const step = vi.fn(() => 'next');
    let next;
    void bean.run(() => first.promise.then(() => void (next = bean.run(step))));
    void bean.run(second.wait);
    first.open();
    await vi.advanceTimersByTimeAsync(120_000);
    expect(step).not.toHaveBeenCalled();
    second.open();
    expect(await next).toBe('next');
  });
});

it('never exceeds the limit, serves in order and leaks no permit, however calls interleave', async () => {
  const endings = fc.array(fc.constantFrom('return', 'reject', 'throw'), { maxLength: 25 });
  const property = fc.asyncProperty(
    fc.scheduler(),
    fc.integer({ min: 1, max: 4 }),
    fc.nat(6),
    endings,
    async (scheduler, concurrency, queue, plan) => {
      const { bean, context } = await application(Steps, aspect('limit', { concurrency, queue }));
      const [admitted, started]: number[][] = [[], []];
      let [running, most] = [0, 0];
      const calls = plan.map(async (ending, index) => {
        await scheduler.schedule(Promise.resolve());
        admitted.push(index);
        const result = await outcome(
          bean.run(() => {
            started.push(index);
            most = Math.max(most, running + 1);
            if (ending === 'throw') throw boom;
            running++;
            return scheduler.schedule(Promise.resolve()).then(() => {
              running--;
              if (ending === 'reject') throw boom;
            });
          }),
        );
        if (result === 'LIMIT_EXCEEDED') admitted.splice(admitted.indexOf(index), 1);
      });
      await scheduler.waitFor(Promise.all(calls));
      expect(most).toBeLessThanOrEqual(concurrency);
      expect(started).toEqual(admitted);

      const hold = vi.fn(never);
      for (let count = 0; count < concurrency + queue; count++) void outcome(bean.run(hold));
      expect(hold).toHaveBeenCalledTimes(concurrency);
      expect(await outcome(bean.run(hold))).toBe('LIMIT_EXCEEDED');
      await context.close();
    },
  );
  await fc.assert(property, { seed: 14, numRuns: 150 });
});
