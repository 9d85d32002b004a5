// node --expose-gc heap.js <calls>: prints the megabytes of heap in use after that many calls under use=timing.
import assert from 'node:assert/strict';
import { Timings } from '../../packages/aop/dist/index.js';
import { ApplicationContext } from '../../packages/core/dist/index.js';
import { defineClasses, defineLoop, SITES } from './workload.js';

const calls = Number(process.argv[2]);
const classes = defineClasses(false);
const properties = { 'aspect.a.pointcut': 'execution(* m*(..))', 'aspect.a.use': 'timing' };
const context = await ApplicationContext.create({ beans: classes, properties });
defineLoop(false, 'm')(
  classes.map((type) => context.getBean(type)),
  calls / SITES,
);

globalThis.gc();
const { heapUsed, arrayBuffers } = process.memoryUsage();
assert.equal(
  context
    .getBean(Timings)
    .all()
    .reduce((sum, { count }) => sum + count, 0),
  calls,
);
console.log((heapUsed + arrayBuffers) / 2 ** 20);
