import { Aspects, Timings } from '@mini/aop';
import { MetricsSource } from '@mini/core';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { failing, using, Work } from '../../support/aspects.js';
import { start } from '../../support/context.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('timing', () => {
  it('counts calls and errors, and warns of slow ones', async () => {
    const { work, context, records } = await using('timing', { 'warn-after': '250ms' });
    vi.useFakeTimers({ toFake: ['performance'] });
    await work.run(() => vi.advanceTimersByTime(300));
    await work.run(failing()).catch(() => {});
    expect(context.getBean(Timings).all()).toMatchObject([
      { signature: 'Work.run', count: 2, errors: 1, max: 300, total: 300 },
    ]);
    expect(records).toMatchObject([{ level: 40, signature: 'Work.run', durationMs: 300 }]);
  });

  it.each([
    [{ 'warn-after': '250ms' }, true],
    [{}, false],
  ])('has requests followed only where a warning would name one: %o', async (options, isTracked) => {
    let requests;
    const spy = { name: 'spy', setUp: (setup) => ((requests = setup.requests), {}) };
    const keys = Object.entries({ use: 'timing', pointcut: 'within(Work)', ...options });
    const properties = Object.fromEntries(keys.map(([key, value]) => [`aspect.a.${key}`, value]));
    await start({ beans: [Work], properties, extensions: [spy] });
    expect(requests.tracked).toBe(isTracked);
  });

  it('counts a call once under two aspects, whichever of them is on', async () => {
    const keys = ['a', 'b'].flatMap((name) => [
      [`aspect.${name}.use`, 'timing'],
      [`aspect.${name}.pointcut`, 'within(Work)'],
    ]);
    const context = await start({ beans: [Work], properties: Object.fromEntries(keys) });
    context.getBean(Work).echo();
    context.getBean(Aspects).disable('a');
    context.getBean(Work).echo();
    expect(context.getBean(Timings).get('Work.echo')!.count).toBe(2);
  });

  it('gives percentiles within 2%', () => {
    const timings = new Timings();
    for (let n = 1; n <= 10_000; n++) timings.record('m', n / 10);
    const { p50, p95, p99 } = timings.get('m')!;
    for (const ratio of [p50 / 500, p95 / 950, p99 / 990]) expect(Math.abs(ratio - 1)).toBeLessThan(0.02);
  });

  it('writes Prometheus text in which names stay text', () => {
    const timings = new Timings();
    timings.record('a"\\\nb', 500, true);
    const label = 'signature="a\\"\\\\\\nb"';
    expect(timings.prometheus().split('\n')).toEqual(
      expect.arrayContaining([
        '# TYPE mini_method_duration_seconds summary',
        `mini_method_duration_seconds{${label},quantile="0.95"} 0.5`,
        `mini_method_duration_seconds_count{${label}} 1`,
        `mini_method_errors_total{${label}} 1`,
      ]),
    );
  });
});

describe('for Prometheus', () => {
  it('counts each call in every bucket whose bound it does not pass', () => {
    const timings = new Timings();
    for (const milliseconds of [0.01, 5, 5.01, 120_000]) timings.record('m', milliseconds);
    const text = timings.prometheus({ type: 'histogram' });
    const buckets = Object.fromEntries([...text.matchAll(/le="(.*)"\} (\d+)/g)].map(([, le, n]) => [le, Number(n)]));
    expect(buckets).toMatchObject({ '0.0001': 1, '0.0025': 1, '0.005': 2, '0.01': 3, '60': 3, '+Inf': 4 });
    expect(text).toContain('# TYPE mini_method_duration_seconds histogram');
    expect(text).toMatch(/_sum\{signature="m"\} 120.0100\d*\n.*_count\{signature="m"\} 4\n/);
    expect(() => timings.prometheus({ type: 'gauge' as never })).toThrow('"summary" or "histogram"');
  });

  it('keeps one counter for each name and labels, through a reset', () => {
    const timings = new Timings();
    const paid = timings.counter('orders_total', 'Orders.', { shop: 'a"b', outcome: 'paid' });
    timings.counter('orders_total', 'Orders.', { outcome: 'paid', shop: 'a"b' }).increment(2);
    timings.counter('orders_total', 'Orders.');
    expect(timings.prometheus()).toContain(
      '# TYPE orders_total counter\norders_total{shop="a\\"b",outcome="paid"} 2\norders_total 0\n',
    );
    timings.reset();
    paid.increment();
    expect(timings.prometheus()).toContain('outcome="paid"} 1\n');
  });

  it('refuses a counter that Prometheus would', () => {
    const timings = new Timings();
    expect(() => timings.counter('orders', '')).toThrow('end with _total');
    expect(() => timings.counter('orders_total', '', { 'a-b': '' })).toThrow('"a-b" cannot name a label');
    expect(() => timings.counter('orders_total', '').increment(-1)).toThrow('only goes up');
  });

  it('offers the histogram as a source of metrics', async () => {
    const { work, context } = await using('timing');
    work.echo();
    expect(await context.getBeans(MetricsSource)[0]!.metrics()).toContain('{signature="Work.echo",le="+Inf"} 1');
  });
});
