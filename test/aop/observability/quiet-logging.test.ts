import { afterEach, describe, expect, it, vi } from 'vitest';
import { failing, using, Work } from '../../support/aspects.js';
import { writeFiles } from '../../support/disk.js';
import { logging, observe, REGISTER } from '../../support/register.js';
import { application, aspect, gate, settle, Steps, WEAVINGS } from '../support.js';

afterEach(() => void vi.useRealTimers());

const signatures = (records) => records.map(({ signature }) => signature);
const taking = (milliseconds) => () => void vi.advanceTimersByTime(milliseconds);

describe('slower-than', () => {
  it('records the calls that fail or take that long', async () => {
    const { work, records } = await using('logging', { 'slower-than': '100ms' });
    vi.useFakeTimers({ toFake: ['performance'] });
    for (const step of [taking(99), taking(100), failing()]) await work.run(step).catch(() => {});
    expect(records).toMatchObject([
      { level: 30, args: ['[Function]'], durationMs: 100 },
      { level: 40, err: { message: 'boom' }, durationMs: 0 },
    ]);
  });

  it('copies nothing of a call that it passes over', async () => {
    const { work, records } = await using('logging', { 'slower-than': '1h', tree: true });
    const toJSON = vi.fn();
    work.echo({ toJSON });
    expect([toJSON.mock.calls, records]).toEqual([[], []]);
  });

  it('gives a tree only the ends of its slow calls', async () => {
    const { work, records } = await using('logging', { 'slower-than': '100ms', tree: true });
    vi.useFakeTimers({ toFake: ['performance'] });
    await work.run(() => work.run(taking(100)).then(() => work.echo()));
    expect(records.map(({ phase, depth }) => `${phase} ${depth}`)).toEqual(['end 1', 'end 0']);
  });

  it("copies nothing of a slow call that the logger's level would drop", async () => {
    const { work, records } = await using('logging', { 'slower-than': '0', level: 'debug', 'error-level': 'warn' }, [
      Work,
    ]);
    const toJSON = vi.fn();
    work.echo({ toJSON });
    expect([toJSON.mock.calls, records]).toEqual([[], []]);
  });
});

describe.each(WEAVINGS)('outermost, under %s weaving,', (weaving) => {
  const outermost = { ...aspect('logging', { outermost: true }), 'aop.weaving': weaving };

  it('records no call inside another, across await, but each of two side by side', async () => {
    const { bean, records } = await application(Steps, outermost);
    const nested = () => bean.run(() => settle().then(() => bean.other(() => bean.run(settle))));
    await Promise.all([nested(), nested()]);
    expect(signatures(records)).toEqual(['Steps.run', 'Steps.run']);
  });

  it('records a call from a timer that has outlived its call', async () => {
    const { bean, records } = await application(Steps, outermost);
    const { promise, open } = gate();
    await bean.run(() => void setTimeout(() => open(bean.other(settle))));
    await promise;
    expect(signatures(records)).toEqual(['Steps.run', 'Steps.other']);
  });

  it("counts only its own aspect's calls", async () => {
    const { bean, records } = await application(Steps, {
      ...aspect('logging', { outermost: true, pointcut: 'execution(* run(..))' }, 'runs'),
      ...aspect('logging', { outermost: true, pointcut: 'execution(* other(..))' }, 'others'),
      'aop.weaving': weaving,
    });
    await bean.run(() => bean.other(() => bean.run(settle)));
    expect(signatures(records)).toEqual(['Steps.other', 'Steps.run']);
  });
});

it.each([
  ['slower-than=500ms', ['wait', 'slow', 'fail']],
  ['outermost=true', ['fast', 'slow', 'fail']],
])('under register, %s holds for functions and methods', async (key, names) => {
  const root = writeFiles({
    'application.properties': `${logging('module(shop/**)')}aspect.log.${key}`,
    'shop/orders.js': `export const wait = (delay) => new Promise((resolve) => setTimeout(resolve, delay));
      export const fail = () => Promise.reject(new Error('sold out'));
      export class Orders { fast() { return wait(0); } slow() { return wait(520); } }`,
    'main.js': `import { fail, Orders } from './shop/orders.js';
      await new Orders().fast();
      await new Orders().slow();
      await fail().catch(() => {});`,
  });
  const { calls } = await observe(process.execPath, [...REGISTER, 'main.js'], root);
  expect(calls.map((signature) => signature.split('.').at(-1))).toEqual(names);
});
