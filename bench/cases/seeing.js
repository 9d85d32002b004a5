// node seeing.js <quiet|top|watch>: prints the nanoseconds of a call that slower-than passes over, or that a command sees.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { ApplicationContext } from '../../packages/core/dist/index.js';
import '../../packages/aop/dist/index.js';
import { ORDER, receiptFor } from './order.js';
import { measure } from './workload.js';

const CALLS = 10_000;
const [subject] = process.argv.slice(2);

class OrderService {
  place(order) {
    return receiptFor(order);
  }
}

const QUIET = { 'aspect.a.pointcut': 'within(OrderService)', 'aspect.a.use': 'logging', 'aspect.a.slower-than': '1h' };
const properties = subject === 'quiet' ? QUIET : { 'aop.live': true };
const service = (await ApplicationContext.create({ beans: [OrderService], properties })).getBean(OrderService);

let command;
if (subject !== 'quiet') {
  const args = [
    subject,
    'OrderService',
    '--json',
    '--pid',
    String(process.pid),
    ...(subject === 'top' ? [] : ['--errors']),
  ];
  command = spawn(process.execPath, [join(import.meta.dirname, '../../packages/core/bin/mini.js'), ...args]);
  assert.match(String(await once(command.stderr, 'data')), /^Attached to 1 method/);
}

const { figure, batches } = await measure(CALLS, () => {
  let total = 0;
  for (let n = 0; n < CALLS; n++) total += service.place(ORDER).total;
  assert.equal(total, CALLS * receiptFor(ORDER).total);
});

if (command) {
  command.kill('SIGINT');
  const output = (await command.stdout.toArray()).join('');
  if (subject === 'top') assert.equal(JSON.parse(output)[0].count, batches * CALLS);
}
console.log(figure);
