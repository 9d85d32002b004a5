// node lookups.js <mini|inversify> <singleton|prototype>: prints nanoseconds a look-up.
import assert from 'node:assert/strict';
import { compileFunction } from 'node:vm';
import { measure, times } from './workload.js';

const [subject, scope] = process.argv.slice(2);

// The singletons stand alone. The ten prototypes form a tree, in which node n needs nodes 2n+1 and 2n+2.
const count = scope === 'singleton' ? 100 : 10;
const needs = (n) => (scope === 'singleton' ? [] : [2 * n + 1, 2 * n + 2].filter((child) => child < count));
const classes = times(count, (n) => {
  const names = needs(n).map((child) => `n${child}`);
  const size = ['1', ...names.map((name) => `${name}.size`)].join(' + ');
  return compileFunction(`return class Node${n} { constructor(${names.join()}) { this.size = ${size}; } }`)();
});

async function mini() {
  const { ApplicationContext } = await import('../../packages/core/dist/index.js');
  const beans = classes.map((type, n) => ({ class: type, scope, inject: needs(n).map((child) => classes[child]) }));
  const context = await ApplicationContext.create({ beans });
  return (type) => context.getBean(type);
}

async function inversify() {
  const { Container, decorate, inject, injectable } = await import('inversify');
  const container = new Container({ defaultScope: scope === 'singleton' ? 'Singleton' : 'Transient' });
  classes.forEach((type, n) => {
    needs(n).forEach((child, position) => decorate(inject(classes[child]), type, position));
    decorate(injectable(), type);
    container.bind(type).toSelf();
  });
  return (type) => container.get(type);
}

const get = await { mini, inversify }[subject]();
assert.equal(get(classes[0]) === get(classes[0]), scope === 'singleton');

const LOOKUPS = 10_000;
const results = times(100, () => undefined);
const { figure } = await measure(LOOKUPS, () => {
  for (let n = 0; n < LOOKUPS; n++) results[n % 100] = get(classes[scope === 'singleton' ? n % 100 : 0]);
  assert.ok(results.every(({ size }) => size === (scope === 'singleton' ? 1 : 10)));
});
console.log(figure);
