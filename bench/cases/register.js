// node register.js <plain|matched|unmatched|module> <module|commonjs>: prints the milliseconds that a process with 300 modules
// takes from start to end: without @mini/aop/register, with a pointcut that matches every class or only one of them,
// or with a module(…) that covers 30 of the files.
import assert from 'node:assert/strict';
import { timeProcess } from './disk.js';
import { times } from './workload.js';

const [subject, type] = process.argv.slice(2);
const FILES = 300;
const LAST = FILES - 1;
const pathOf = (n) => `shop/part${n % 20}/service${n}.js`;
const importOf = (n, from) =>
  type === 'module'
    ? `import { Service${n} } from '${from}/${pathOf(n)}';`
    : `const { Service${n} } = require('${from}/${pathOf(n)}');`;

function service(n) {
  const needs = n < 2 ? [] : [n >> 1, (n >> 1) - 1];
  return `${needs.map((other) => importOf(other, '../..')).join('\n')}
class Service${n} {
  async find(id) { return { id, by: ${n} }; }
  async save(item) { return { ...item, by: ${n} }; }
  count() { return ${n}; }
}
async function load(id) { return new Service${n}().find(id); }
const remove = async (id) => ({ id, removed: true });
const createRepo = (db) => ({ all() { return db.rows; }, first: () => db.rows[0] });
${type === 'module' ? 'export' : 'module.exports ='} { Service${n}, load, remove, createRepo };`;
}

const pointcut = {
  matched: 'execution(* shop..*.*(..))',
  unmatched: `execution(* shop..Service${LAST}.*(..))`,
  module: 'module(shop/part{18,19}/**)',
}[subject];
const files = {
  ...Object.fromEntries(times(FILES, (n) => [pathOf(n), service(n)])),
  'package.json': JSON.stringify({ type }),
  'application.properties': `aspect.log.pointcut=${pointcut}\naspect.log.use=logging`,
  'main.js': `${times(FILES, (n) => importOf(n, '.')).join('\n')}
    console.log(JSON.stringify({ result: new Service${LAST}().count() }));`,
};

const flags = subject === 'plain' ? [] : ['--import', '@mini/aop/register'];
const { time, output } = timeProcess(files, [...flags, 'main.js']);

// The script prints the result, and the logging aspect prints it first.
const results = output
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line).result);
assert.deepEqual(results, subject === 'plain' ? [LAST] : [LAST, LAST]);
console.log(time);
