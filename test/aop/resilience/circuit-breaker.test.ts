import { CircuitBreaker, CircuitOpenError } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { application, aspect, counted, fail, fakeClock, gate, never, outcome, Steps, WEAVINGS } from '../support.js';

class Guarded {
  @CircuitBreaker({ window: 4, openFor: '10s' })
  async run(step) {
    return step();
  }
  @CircuitBreaker({ window: 1, on: RangeError })
  async other(step) {
    return step();
  }
}

const ok = () => 'ok';

/** Calls in turn: `x` fails and `.` succeeds. Gives the same signs, with `R` for a refusal. */
async function play(bean, calls: string) {
  const signs = { ok: '.', boom: 'x', CIRCUIT_OPEN: 'R' };
  let played = '';
  for (const sign of calls) played += signs[await outcome(bean.run(sign === 'x' ? fail : ok))];
  return played;
}

async function opened() {
  const app = await application(Guarded);
  fakeClock();
  await play(app.bean, 'xxxx');
  return app;
}

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  it.each([
    ['a decorator', Guarded, {}],
    ['properties', Steps, aspect('circuit-breaker', { window: 4, 'open-for': '10s', 'failure-rate': 0.5 })],
  ])('a breaker from %s opens, refuses, closes and says so', async (_, type, keys) => {
    const { bean, context, records } = await application<any>(type, { ...keys, 'aop.weaving': weaving });
    fakeClock();
    expect(await play(bean, 'x.x..')).toBe('x.x.R');
    await expect(bean.run(ok)).rejects.toBeInstanceOf(CircuitOpenError);
    expect(await bean.other(ok)).toBe('ok');
    vi.advanceTimersByTime(9999);
    expect(await play(bean, '.')).toBe('R');
    vi.advanceTimersByTime(1);
    expect(await play(bean, '.xxx')).toBe('.xxx');

    expect(records.filter(({ msg }) => msg.includes('circuit'))).toMatchObject([
      { level: 40, msg: expect.stringMatching(/\.run opened for 10000 ms/) },
      { level: 30, msg: expect.stringMatching(/\.run closed/) },
    ]);
    expect(counted(context, 'mini_method_refusals_total', 'circuit-open')).toBe(3);
  });
});

it('judges only a full window, of the latest calls', async () => {
  const { bean } = await application(Guarded);
  expect(await play(bean, 'x...x...x..x.')).toBe('x...x...x..xR');
});

it('opens by default when half of 20 calls have failed, for 30 seconds', async () => {
  const { bean } = await application(Steps, aspect('circuit-breaker'));
  fakeClock();
  expect(await play(bean, `${'x.'.repeat(10)}.`)).toBe(`${'x.'.repeat(10)}R`);
  vi.advanceTimersByTime(29_999);
  expect(await play(bean, '.')).toBe('R');
  vi.advanceTimersByTime(1);
  expect(await play(bean, '.')).toBe('.');
});

it('lets one trial through, and opens again if that fails', async () => {
  const { bean } = await opened();
  vi.advanceTimersByTime(10_000);
  const trial = gate();
  const call = outcome(bean.run(() => trial.promise.then(fail)));
  expect(await play(bean, '..')).toBe('RR');
  trial.open();
  expect([await call, await play(bean, '.')]).toEqual(['boom', 'R']);
  vi.advanceTimersByTime(10_000);
  expect(await play(bean, '..')).toBe('..');
});

it('tries another call when a trial has not ended in a minute', async () => {
  const { bean } = await opened();
  vi.advanceTimersByTime(10_000);
  void bean.run(never);
  vi.advanceTimersByTime(59_999);
  expect(await play(bean, '.')).toBe('R');
  vi.advanceTimersByTime(1);
  expect(await play(bean, '..')).toBe('..');
});

it('does not take a call from before it opened for the trial', async () => {
  const { bean } = await application(Guarded);
  const old = gate();
  const call = bean.run(old.wait);
  await play(bean, 'xxxx');
  old.open();
  await call;
  expect(await play(bean, '.')).toBe('R');
});

it('counts only the errors in `on`, also as a cause', async () => {
  const { bean } = await application(Guarded);
  const wrapped = () => Promise.reject(new Error('wrapped', { cause: new RangeError('cause') }));
  const results: unknown[] = [];
  for (const step of [fail, fail, wrapped, ok]) results.push(await outcome(bean.other(step)));
  expect(results).toEqual(['boom', 'boom', 'wrapped', 'CIRCUIT_OPEN']);
});

it('keeps a circuit for each bean of a class', async () => {
  const { context } = await application(Steps, {}, [
    { provide: 'a', class: Guarded },
    { provide: 'b', class: Guarded },
  ]);
  expect([await play(context.getBean('a'), 'xxxx.'), await play(context.getBean('b'), '.')]).toEqual(['xxxxR', '.']);
});

it('counts an error that `except` names as a success', async () => {
  const { bean } = await application(Steps, aspect('circuit-breaker', { window: 1, except: 'RangeError' }));
  const decline = () => Promise.reject(new RangeError('declined'));
  const outcomes: unknown[] = [];
  for (const step of [decline, decline, fail, decline]) outcomes.push(await outcome(bean.run(step)));
  expect(outcomes).toEqual(['declined', 'declined', 'boom', 'CIRCUIT_OPEN']);
});
