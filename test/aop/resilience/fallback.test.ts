import { Around, Aspect, Before, Fallback, registerAspectKind, Retryable, unwrap } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { failure } from '../../support/context.js';
import { application, aspect, boom, counted, Database, fail, outcome, WEAVINGS } from '../support.js';

class Steps {
  recovered = vi.fn((_error): any => 'answer');
  async run(_id) {
    return this.step();
  }
  now(step) {
    return step();
  }
  step: () => unknown = fail;
  recover(...args) {
    return this.recovered(...(args as [unknown]));
  }
}

const fallback = (options = {}) =>
  aspect(
    'fallback',
    {
      pointcut: 'execution(* run(..)) || execution(* now(..)) || execution(* recover(..))',
      method: 'recover',
      ...options,
    },
    'safe',
  );
const onRun = (use, options = {}) => aspect(use, { pointcut: 'execution(* run(..))', ...options });
const warningsIn = (records) => records.filter(({ level }) => level === 40).map(({ msg }) => msg);

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  const start = (properties, beans: any[] = []) => application(Steps, { ...properties, 'aop.weaving': weaving }, beans);

  it('answers with the error and the arguments, counts that, and warns of the first', async () => {
    const { bean, context, records } = await start(fallback());
    expect([await bean.run(1), await bean.run(2)]).toEqual(['answer', 'answer']);
    bean.step = () => 'real';
    expect(await bean.run(3)).toBe('real');
    expect(bean.recovered.mock.calls).toEqual([
      [boom, 1],
      [boom, 2],
    ]);
    expect(counted(context, 'mini_method_fallbacks_total', 'Steps.run')).toBe(2);
    expect(records.filter(({ err }) => err)).toMatchObject([{ level: 40, err: { message: 'boom' } }]);
  });

  it('answers with the method that the object has at the time', async () => {
    const { bean } = await start(fallback());
    unwrap(bean).recover = () => 'override';
    expect(await bean.run(1)).toBe('override');
  });

  it('keeps a synchronous method synchronous', async () => {
    const { bean } = await start(fallback());
    expect([bean.now(() => 1), bean.now(() => JSON.parse('{')), await bean.now(fail)]).toEqual([1, 'answer', 'answer']);
  });

  it("gives the caller the answering method's own error, and does not answer for that", async () => {
    const { bean } = await start(fallback());
    bean.recovered.mockRejectedValue(new Error('no rate at all'));
    expect([await outcome(bean.run(1)), await outcome(bean.recover())]).toEqual(['no rate at all', 'no rate at all']);
    expect(bean.recovered).toHaveBeenCalledTimes(2);
  });

  it.each([
    [{ on: 'Error' }, 'answer'],
    [{ on: 'RangeError' }, 'boom'],
    [{ on: 'Error', except: 'Error' }, 'boom'],
  ])('with %j gives %s', async (options, expected) => {
    expect(await outcome((await start(fallback(options))).bean.run(1))).toBe(expected);
  });

  it('runs after the last retry, and at once for an open circuit', async () => {
    const { bean } = await start({
      ...fallback(),
      ...onRun('retry', { delay: 0 }),
      ...onRun('circuit-breaker', { window: 3 }),
    });
    const step = vi.fn(fail);
    bean.step = step;
    bean.recovered.mockImplementation((error) => `${error.code ?? error.message} after ${step.mock.calls.length}`);
    expect([await bean.run(1), await bean.run(1)]).toEqual(['boom after 3', 'CIRCUIT_OPEN after 3']);
  });

  it('is never cached, even by a cache that covers the answering method too', async () => {
    const { bean } = await start({ ...fallback(), ...aspect('cache') });
    expect(await bean.run(1)).toBe('answer');
    bean.step = () => 'real';
    expect(await bean.run(1)).toBe('real');
  });

  it('runs once the transaction has rolled back, and outside it', async () => {
    const { bean, context } = await start({ ...fallback(), ...onRun('transaction') }, [Database]);
    const db = context.getBean(Database);
    bean.step = () => (db.write('undone', 1), fail());
    bean.recovered.mockImplementation(() => (db.write('kept', 1), db.events.join()));
    expect([await bean.run(1), [...db.rows.keys()]]).toEqual(['begin,rollback', ['kept']]);
  });

  function guard(name) {
    @Aspect(name)
    class Guard {
      @Before('execution(* run(..))')
      async check() {
        throw new Error('forbidden');
      }
    }
    return Guard;
  }

  it.each(['aGuard', 'zGuard'])('never answers for the guard %s', async (name) => {
    expect(await outcome((await start(fallback(), [guard(name)])).bean.run(1))).toBe('forbidden');
  });

  it('warns if an order puts it outside a guard, or inside a cache', async () => {
    const outside = await start(fallback({ order: 1 }), [guard('guard')]);
    expect(warningsIn(outside.records)).toEqual([expect.stringContaining('"guard" is overruled whenever "safe"')]);
    const inside = await start({ ...fallback(), ...onRun('cache', { order: 1 }) });
    expect(warningsIn(inside.records)).toEqual([expect.stringContaining('"cache" keeps what "safe" answers')]);
  });
});

it('stops start-up at a method that is missing, and at a generator', async () => {
  class Rates {
    @Fallback({ method: 'recovr' }) async latest() {}
    @Fallback({ method: 'recover' }) async *all() {}
    recover() {}
  }
  expect((await failure({ beans: [Rates] })).problems).toMatchObject([
    { message: expect.stringContaining('no such method'), remedy: expect.stringContaining('Did you mean "recover"') },
    { message: expect.stringContaining('is a generator') },
  ]);
});

describe("an application's own around advice", () => {
  class Payments {
    @Retryable() async charge() {}
    @Retryable() async refund() {}
  }

  it.each([
    ['safetyNet', {}, 1],
    ['fallback', {}, 0],
    ['safetyNet', { 'aspect.safetyNet.order': 1 }, 0],
    ['safetyNet', { 'aspect.retryable.order': 1 }, 0],
  ])('named %s, with %j, gets %i warnings that its name puts it inside a retry', async (name, properties, count) => {
    @Aspect(name)
    class Own {
      @Around('within(Payments)')
      recover(call) {
        return call.proceed();
      }
    }
    const { records } = await application(Payments, properties, [Own]);
    const warning = expect.stringMatching(/Only its name puts the aspect "safetyNet" inside "retryable"/);
    expect(warningsIn(records)).toEqual(Array(count).fill(warning));
  });
});

// This test comes last, since a kind cannot be unregistered.
it("leaves `use=fallback` to a kind of the application's that has that name", async () => {
  registerAspectKind({ name: 'fallback', options: {}, create: () => ({ advise: () => () => 'own' }) });
  expect((await application(Steps, aspect('fallback'))).bean.now(fail)).toBe('own');
});
