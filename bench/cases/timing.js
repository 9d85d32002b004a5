// node timing.js <mini|prom-client>: prints the nanoseconds of a call whose duration is recorded.
import assert from 'node:assert/strict';
import { ORDER, receiptFor } from './order.js';
import { measure } from './workload.js';

const CALLS = 10_000;

class OrderService {
  place(order) {
    return receiptFor(order);
  }
}

async function mini() {
  const { ApplicationContext } = await import('../../packages/core/dist/index.js');
  const { Timings } = await import('../../packages/aop/dist/index.js');
  const context = await ApplicationContext.create({
    beans: [OrderService],
    properties: { 'aspect.time.pointcut': 'execution(* OrderService.*(..))', 'aspect.time.use': 'timing' },
  });
  return { service: context.getBean(OrderService), count: () => context.getBean(Timings).all()[0].count };
}

async function promClient() {
  const { Histogram } = await import('prom-client');
  const histogram = new Histogram({ name: 'duration_seconds', help: 'Time in a method.', labelNames: ['signature'] });
  const service = {
    place(order) {
      const end = histogram.startTimer({ signature: 'OrderService.place' });
      try {
        return receiptFor(order);
      } finally {
        end();
      }
    },
  };
  return { service, count: async () => (await histogram.get()).values.at(-1).value };
}

const { service, count } = await (process.argv[2] === 'mini' ? mini : promClient)();
const { figure, batches } = await measure(CALLS, () => {
  let total = 0;
  for (let n = 0; n < CALLS; n++) total += service.place(ORDER).total;
  assert.equal(total, CALLS * receiptFor(ORDER).total);
});
assert.equal(await count(), batches * CALLS);
console.log(figure);
