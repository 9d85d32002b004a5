import { Timings } from '@mini/aop';
import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';

it.each(['summary', 'histogram'] as const)("promtool accepts the timings' %s", (type) => {
  const timings = new Timings();
  timings.record('shop.Orders.place', 3);
  timings.record('odd "name"\\\n', 0.000_01, true);
  timings.counter('shop_orders_total', 'Orders.\nAll of them\\.', { outcome: 'paid' }).increment();
  const input = timings.prometheus({ type });
  expect(spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
});
