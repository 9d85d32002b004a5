// node --expose-gc start.js <mini|proxy|inline|awilix|nest> <beans> <time|heap>: prints milliseconds or megabytes.
// The library is imported and the classes are defined beforehand. Registering them is part of the time.
import assert from 'node:assert/strict';
import { compileFunction } from 'node:vm';
import { times } from './workload.js';

const [subject, size, quantity] = process.argv.slice(2);
const count = Number(size);
const needs = (n) => (n < 2 ? [] : [n >> 1, (n >> 1) - 1]);
const built = { count: 0 };
const source = times(count, (n) => {
  const [a = 0, b = 0] = needs(n).map((other) => `bean${other}`);
  const parameters = n < 2 ? '' : `${a}, ${b}`;
  return `class Bean${n} { constructor(${parameters}) { this.a = ${a}; this.b = ${b}; built.count++; } run() { return ${n}; } }`;
});
const classes = compileFunction(`return [${source.join(',\n')}]`, ['built'])(built);
const dependencies = (n) => needs(n).map((other) => classes[other]);

let advised = 0;
class Counter {
  before() {
    advised++;
  }
}

async function mini() {
  const { ApplicationContext } = await import('../../packages/core/dist/index.js');
  const isWoven = subject !== 'mini';
  if (isWoven) await import('../../packages/aop/dist/index.js');
  const aspect = {
    'aop.weaving': subject,
    'aspect.a.pointcut': 'execution(* Bean*.*(..))',
    'aspect.a.class': 'counter',
  };
  return async () => {
    const beans = classes.map((type, n) => ({ class: type, inject: dependencies(n) }));
    const context = await ApplicationContext.create(
      isWoven ? { beans: [...beans, Counter], properties: aspect } : { beans },
    );
    return (n) => context.getBean(classes[n]);
  };
}

async function awilix() {
  const { asClass, createContainer } = await import('awilix');
  return () => {
    const container = createContainer({ injectionMode: 'CLASSIC', strict: true });
    classes.forEach((type, n) => container.register(`bean${n}`, asClass(type).singleton()));
    classes.forEach((_, n) => container.resolve(`bean${n}`));
    return (n) => container.resolve(`bean${n}`);
  };
}

async function nest() {
  const { Dependencies, Injectable, Module } = await import('@nestjs/common');
  const { NestFactory } = await import('@nestjs/core');
  return async () => {
    classes.forEach((type, n) =>
      [Injectable(), Dependencies(...dependencies(n))].forEach((decorate) => decorate(type)),
    );
    class Root {}
    Module({ providers: classes })(Root);
    const context = await NestFactory.createApplicationContext(Root, { logger: false });
    return (n) => context.get(classes[n]);
  };
}

const start = await ({ awilix, nest }[subject] ?? mini)();
const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed / 2 ** 20);
const heapBefore = heap();
const began = performance.now();
const get = await start();
const time = performance.now() - began;
const figure = quantity === 'heap' ? heap() - heapBefore : time;

assert.equal(built.count, count);
assert.equal(get(count - 1).a.run(), (count - 1) >> 1);
assert.equal(advised, Number(subject === 'proxy' || subject === 'inline'));
console.log(figure);
