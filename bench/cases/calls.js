// node calls.js <inline|proxy|midway|plain> <advice>: prints nanoseconds a call.
import assert from 'node:assert/strict';
import { defineClasses, defineLoop, measure, SITES } from './workload.js';

const [subject, scenario] = process.argv.slice(2);
const isAsync = scenario === 'async';
const kinds = { before: ['before'], all: ['before', 'around', 'after'], logging: [] }[scenario] ?? ['around'];
const classes = defineClasses(isAsync);

let advised = 0;
const advice = {
  before() {
    advised++;
  },
  after() {
    advised++;
  },
  around:
    subject === 'midway'
      ? (joinPoint) => (advised++, joinPoint.proceed(...joinPoint.args))
      : (joinPoint) => (advised++, joinPoint.proceed()),
};
class Counter {}
for (const kind of kinds) Counter.prototype[kind] = advice[kind];

async function mini() {
  const { ApplicationContext } = await import('../../packages/core/dist/index.js');
  const aspect =
    scenario === 'logging' ? { 'aspect.a.use': 'logging', 'aspect.a.level': 'debug' } : { 'aspect.a.class': 'counter' };
  const context = await ApplicationContext.create({
    beans: [...classes, Counter],
    properties: {
      'aop.weaving': subject,
      'aop.strict': true,
      'aspect.a.pointcut': 'execution(* Work*.m*(..))',
      ...aspect,
    },
  });
  return classes.map((type) => context.getBean(type));
}

async function midway() {
  const { Aspect, MidwayAspectService, MidwayContainer, Provide } = await import('@midwayjs/core');
  Provide()(Counter);
  Aspect(classes, 'm*')(Counter);
  const container = new MidwayContainer();
  container.bind(Counter);
  await new MidwayAspectService(container).loadAspect();
  return plain();
}

function plain() {
  return classes.map((Type) => new Type());
}

const beans = await ({ midway, plain }[subject] ?? mini)();
const rounds = isAsync ? 100 : 1000;
const name = scenario === 'unadvised' ? 'u' : 'm';
const loop = defineLoop(isAsync, name);
const expected = defineLoop(false, name)(
  defineClasses(false).map((Type) => new Type()),
  rounds,
);

const { figure, batches } = await measure(rounds * SITES, async () =>
  assert.equal(await loop(beans, rounds), expected),
);
assert.equal(advised, name === 'u' ? 0 : batches * rounds * SITES * kinds.length);
console.log(figure);
