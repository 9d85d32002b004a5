// node bench/run.js [--publish] [part …]: measures beside the peers, and prints a table for each part.
// With --publish it rewrites those tables in docs/performance.md.
import { parseArgs } from 'node:util';
import { compare } from './compare.js';
import { requestRows, serverRows } from './http/run.js';
import { publish, table } from './report.js';

const MODES = ['inline', 'proxy'];
const ADVICE = { before: 'before', around: 'around', all: 'before + around + after', async: 'async, around' };

const row = (work, unit, ours, peer, theirs) => ({ work, unit, ours, peer, theirs });

const WORK = [
  row('a logged call', 'µs', 'logging mini sync', 'pino by hand', 'logging pino sync'),
  row('a logged call, `logging.async`', 'µs', 'logging mini async', 'buffered pino by hand', 'logging pino async'),
  row('a timed call', 'ns', 'timing mini', 'prom-client by hand', 'timing prom-client'),
  row('starting 1,000 service files', 'ms', 'files mini', 'only importing them', 'files imports'),
];

const REGISTER = Object.entries({ module: 'ES modules', commonjs: 'CommonJS modules' }).flatMap(([format, label]) =>
  Object.entries({ matched: 'all advised', unmatched: 'one advised', module: '30 under `module(…)`' }).map(
    ([subject, share]) =>
      row(`300 ${label}, ${share}`, 'ms', `register ${subject} ${format}`, 'without it', `register plain ${format}`),
  ),
);

const CALLS = [
  ...MODES.flatMap((mode) =>
    Object.entries(ADVICE).map(([advice, label]) =>
      row(`${label}, ${mode}`, 'ns', `calls ${mode} ${advice}`, 'Midway 4', `calls midway ${advice}`),
    ),
  ),
  row('unadvised method, inline', 'ns', 'calls inline unadvised', 'a plain call', 'calls plain unadvised'),
  ...MODES.map((mode) =>
    row(`logging, level off, ${mode}`, 'ns', `calls ${mode} logging`, 'empty around advice', `calls ${mode} around`),
  ),
  row('heap after 10 million timed calls', 'MiB', 'heap 10000000', 'after 1 million', 'heap 1000000'),
];

const SEEING = [
  row('a call that `slower-than` passes over', 'ns', 'seeing quiet', 'a timed call', 'timing mini'),
  row('a call under `mini top`', 'ns', 'seeing top', 'a timed call', 'timing mini'),
  row('a call that `mini watch --errors` passes over', 'ns', 'seeing watch', 'a timed call', 'timing mini'),
];

const CONTAINER = [
  row('getBean, singleton', 'ns', 'lookups mini singleton', 'Inversify 8', 'lookups inversify singleton'),
  row('getBean, 10 prototypes', 'ns', 'lookups mini prototype', 'Inversify 8', 'lookups inversify prototype'),
  row('start of 10,000 beans', 'ms', 'start mini 10000', 'Awilix', 'start awilix 10000'),
  row('start of 10,000 beans', 'ms', 'start mini 10000', 'Nest', 'start nest 10000'),
  row('start of 10,000 beans', 'ms', 'start mini 10000', '1,000 beans', 'start mini 1000'),
  row('heap of 10,000 beans', 'MiB', 'start mini 10000 heap', '1,000 beans', 'start mini 1000 heap'),
  ...MODES.map((mode) =>
    row(`start with an aspect, ${mode}`, 'ms', `start ${mode} 10000`, 'without one', 'start mini 10000'),
  ),
  row('importing @mini/core', 'ms', 'import mini', 'tsyringe', 'import tsyringe'),
];

const PARTS = {
  work: () => compare(WORK),
  requests: requestRows,
  register: () => compare(REGISTER),
  calls: () => compare(CALLS),
  seeing: () => compare(SEEING),
  container: () => compare(CONTAINER),
  servers: serverRows,
};

const { values, positionals } = parseArgs({ options: { publish: { type: 'boolean' } }, allowPositionals: true });
if (positionals.some((part) => !(part in PARTS))) throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
for (const part of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  const rows = await PARTS[part]();
  console.log(`${table(rows)}\n`);
  if (values.publish) publish(part, rows);
}
