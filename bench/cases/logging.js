// node logging.js <mini|pino> <sync|async>: prints the microseconds of a call that is logged to a file.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { temporaryFolder } from './disk.js';
import { countRecords, ORDER, receiptFor, REDACT } from './order.js';
import { measure } from './workload.js';

const [subject, mode] = process.argv.slice(2);
const file = join(temporaryFolder(), 'log');
const CALLS = 200;

class OrderService {
  place(order) {
    return receiptFor(order);
  }
}

async function mini() {
  const { ApplicationContext } = await import('../../packages/core/dist/index.js');
  const context = await ApplicationContext.create({
    beans: [OrderService],
    properties: {
      'aspect.log.pointcut': 'execution(* OrderService.*(..))',
      'aspect.log.use': 'logging',
      'logging.file': file,
      'logging.async': mode === 'async' || undefined,
    },
  });
  return { service: context.getBean(OrderService), close: () => context.close() };
}

async function pino() {
  const { pino } = await import('pino');
  const destination = pino.destination({ dest: file, sync: mode === 'sync' });
  const logger = pino({ redact: REDACT }, destination);
  const service = {
    place(order) {
      const start = performance.now();
      const result = receiptFor(order);
      const durationMs = Math.round((performance.now() - start) * 1000) / 1000;
      logger.info({ signature: 'OrderService.place', args: [order], result, durationMs }, 'OrderService.place');
      return result;
    },
  };
  return { service, close: () => (destination.end(), once(destination, 'close')) };
}

const { service, close } = await { mini, pino }[subject]();
const { figure, batches } = await measure(CALLS, () => {
  for (let n = 0; n < CALLS; n++) service.place(ORDER);
  // A buffered log is written between turns of the event loop, and that is part of its cost.
  return setImmediate();
});
await close();
assert.equal(await countRecords(file), batches * CALLS);
console.log(figure / 1000);
