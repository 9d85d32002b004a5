// node bench/run.js [--publish] [calls] [container] [http]: measures beside the peers, and prints a table.
// With --publish it rewrites the table and the chart in docs/.
import { parseArgs } from 'node:util';
import { compare } from './compare.js';
import { measureHttp } from './http/run.js';
import { publish, table } from './report.js';

const MIDWAY = 'Midway 4';
const WOVEN_CALLS = [
  { advice: 'before', label: 'before', limits: { inline: 0.7, proxy: 2 } },
  { advice: 'around', label: 'around', limits: { inline: 0.7, proxy: 1.25 } },
  { advice: 'all', label: 'before + around + after', limits: { inline: 0.7, proxy: 1.25 } },
  { advice: 'async', label: 'async, around', limits: { inline: 0.5, proxy: 0.5 } },
];

const row = (work, unit, ours, peer, theirs, atMost) => ({ work, unit, ours, peer, theirs, atMost });

const CALLS = [
  ...['inline', 'proxy'].flatMap((mode) =>
    WOVEN_CALLS.map(({ advice, label, limits }) =>
      row(`${label}, ${mode}`, 'ns', `calls ${mode} ${advice}`, MIDWAY, `calls midway ${advice}`, limits[mode]),
    ),
  ),
  row('around, proxy', 'ns', 'calls proxy around', 'a bare Proxy trap', 'calls trap unadvised'),
  // "The same", give or take the noise.
  row('unadvised method, inline', 'ns', 'calls inline unadvised', 'a plain call', 'calls plain unadvised', 1.05),
  ...['inline', 'proxy'].map((mode) =>
    row(`logging, level off, ${mode}`, 'ns', `calls ${mode} logging`, 'our idle around', `calls ${mode} around`, 1.2),
  ),
  row('heap after 10 million timed calls', 'MiB', 'heap 10000000', 'after 1 million', 'heap 1000000', 1.05),
];

const CONTAINER = [
  row('getBean, singleton', 'ns', 'lookups mini singleton', 'Inversify 8', 'lookups inversify singleton', 0.75),
  row('getBean, 10 prototypes', 'ns', 'lookups mini prototype', 'Inversify 8', 'lookups inversify prototype', 0.75),
  row('start of 10,000 beans', 'ms', 'start mini 10000', 'Awilix', 'start awilix 10000', 1),
  row('start of 10,000 beans', 'ms', 'start mini 10000', 'Nest', 'start nest 10000'),
  row('start of 10,000 beans', 'ms', 'start mini 10000', '1,000 beans', 'start mini 1000', 12),
  row('heap of 10,000 beans', 'MiB', 'start mini 10000 heap', '1,000 beans', 'start mini 1000 heap', 12),
  ...['inline', 'proxy'].map((mode) =>
    row(`start with an aspect, ${mode}`, 'ms', `start ${mode} 10000`, 'without one', 'start mini 10000', 2),
  ),
  row('importing @mini/core', 'ms', 'import mini', 'tsyringe', 'import tsyringe', 1),
];

const GROUPS = { calls: () => compare(CALLS), container: () => compare(CONTAINER), http: () => measureHttp() };

const { values, positionals } = parseArgs({ options: { publish: { type: 'boolean' } }, allowPositionals: true });
if (positionals.some((name) => !(name in GROUPS)) || (values.publish && positionals.length > 0)) {
  throw new Error(`Name any of ${Object.keys(GROUPS).join(', ')}, or give --publish alone, which runs them all.`);
}
const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(GROUPS)) rows.push(...(await GROUPS[name]()));
console.log(table(rows));
if (values.publish) publish(rows);
