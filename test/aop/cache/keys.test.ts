import { Cacheable } from '@mini/aop';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import { isDeepStrictEqual } from 'node:util';
import { runInNewContext, runInThisContext } from 'node:vm';
import { expect, it } from 'vitest';
import { application } from '../support.js';

class Counter {
  calls = 0;
  @Cacheable({ max: 100_000 })
  count(..._args) {
    return ++this.calls;
  }
  @Cacheable({ key: (user) => user.id })
  byId(_user) {
    return ++this.calls;
  }
}

class Query {
  constructor(public page) {}
}
class Filter {
  constructor(public page) {}
}

class Money {
  constructor(fields) {
    Object.assign(this, fields);
  }
  get isFree() {
    return (this as any).cents === 0;
  }
  toJSON() {
    return Object.entries({ ...(this as object) });
  }
  checked() {
    return this;
  }
}
class Price extends Money {}
const currency = (code) =>
  class Amount {
    format() {
      return code;
    }
  };
const [Euros, Dollars] = [currency('EUR'), currency('USD')];

const long = 'x'.repeat(1000);
const distinct = () => [
  ...[1, '1', 1n, [1], ['1'], true, 'true', null, 'null', undefined, NaN, Infinity, 0, -0, '', [], {}].map((v) => [v]),
  [],
  [1, 2],
  [[1, 2]],
  ['1,2'],
  ['a","b'],
  ['a', 'b'],
  [{ a: undefined }],
  [[undefined]],
  [Array(1)],
  [Object.assign([], { extra: 1 })],
  [{ page: 1 }],
  [new Query(1)],
  [new Query(2)],
  [new Filter(1)],
  ...[new Money({ cents: 1 }), new Money({ cents: 2 }), new Money({}), new Price({ cents: 1 })].map((v) => [v]),
  [new Euros()],
  [new Dollars()],
  ...[new Date(0), new Date(1), new Date(0).toJSON(), /a/, /a/i].map((v) => [v]),
  ...[new Map([[1, 2]]), new Map([[1, 3]]), new Set([1]), new Set([2])].map((v) => [v]),
  ...[Buffer.from('a'), Buffer.from('b'), new Uint8Array([97]), new Uint8Array([97]).buffer].map((v) => [v]),
  ...[new URL('http://localhost/a'), new URL('http://localhost/b'), new URLSearchParams('a=1')].map((v) => [v]),
  [`${long}a`],
  [`${long}b`],
  [`${long}\ud800`],
  [`${long}\ud801`],
];

it('tells apart arguments that differ, and knows a copy of each', async () => {
  const { bean } = await application(Counter);
  const expected = distinct().map((_, index) => index + 1);
  expect(distinct().map((args) => bean.count(...args))).toEqual(expected);
  expect(distinct().map((args) => bean.count(...args))).toEqual(expected);
});

it("ignores the order of an object's keys", async () => {
  const { bean } = await application(Counter);
  expect(bean.count({ a: 1, b: { c: 2, d: 3 } })).toBe(bean.count({ b: { d: 3, c: 2 }, a: 1 }));
});

it("takes data from a test runner's sandbox for what it is", async () => {
  const { bean } = await application(Counter);
  const foreign = runInNewContext('({ list: [new Date(1), new Map([[1, 2]])] })');
  expect(bean.count(foreign)).toBe(bean.count({ list: [new Date(1), new Map([[1, 2]])] }));
});

it('gives two calls one value only if their arguments are equal', async () => {
  const { bean } = await application(Counter);
  const text = fc.string({ unit: fc.constantFrom('1', ',', '"', '\\', '[', ':'), maxLength: 2 });
  const values = [text, fc.constantFrom(1, 1n, null, undefined)];
  const value = fc.anything({ key: text, values, maxDepth: 2, maxKeys: 2, withMap: true, withSet: true });
  const seen = new Map();
  const property = fc.property(fc.array(value, { maxLength: 2 }), (args) => {
    const result = bean.count(...args);
    if (!seen.has(result)) seen.set(result, args);
    return isDeepStrictEqual(seen.get(result), args) && bean.count(...structuredClone(args)) === result;
  });
  fc.assert(property, { seed: 14, numRuns: 3000 });
});

const hidden = new WeakMap();
class Compiled {
  kind = 'user';
  constructor() {
    hidden.set(this, 1);
  }
  get id() {
    return hidden.get(this);
  }
}
const remember = (owner) => hidden.set(owner, 1);
class Remembered {
  constructor() {
    remember(this);
  }
}
const InField = runInThisContext('(remember) => class InField { static a = 1; id = remember(this) && 1; }')(remember);
const cycle: any = {};
cycle.self = cycle;
// Evaluated, so that no compiler rewrites the private field.
const Private = runInThisContext('(class Private { kind = "user"; #id = 1; })');

/** An instance whose private field a compiler has turned into a WeakMap. */
function lowered(method, minify) {
  const source = `made(class Secret { kind = 'user'; #id = 1; ${method} })`;
  const { code } = transformSync(source, { target: 'es2020', minify });
  let instance;
  runInThisContext(`(made) => { ${code} }`)((type) => (instance = new type()));
  return instance;
}

it.each([
  ['an instance of Private', new Private()],
  ['an instance of Compiled', { user: new Compiled() }],
  ['an instance of \\w+', lowered('', false)],
  ['an instance of \\w+', lowered('id() { return this.#id; }', true)],
  ['an instance of Remembered', new Remembered()],
  ['an instance of InField', new InField()],
  ['an instance of Heir', new (class Heir extends Compiled {})()],
  ['an instance of WeakMap', new WeakMap()],
  ['an instance of Promise', Promise.resolve()],
  ['an instance of Registry', new (class Registry extends Map {})()],
  ['a function', [() => {}]],
  ['a symbol', Symbol('id')],
  ['an object with a symbol as a key', { [Symbol('or')]: 1 }],
  ['an object that contains itself', cycle],
])('refuses %s, and says what to do', async (what, argument) => {
  const { bean } = await application(Counter);
  expect(() => bean.count(argument)).toThrow(new RegExp(`Counter.count apart by ${what}.*key function`));
  expect(bean.calls).toBe(0);
});

it('takes any argument through a key function, unless that gives undefined', async () => {
  const { bean } = await application(Counter);
  expect([bean.byId(new Compiled()), bean.byId({ id: 1 }), bean.byId({ id: '1' })]).toEqual([1, 1, 2]);
  expect(() => bean.byId({ ID: 1 })).toThrow(/key function of .*byId gave undefined/);
});

it.each([
  'constructor(id) { Object.assign(this, { id }); Object.freeze(this); } equals(other) { return other === this; }',
  'constructor(id) { this.id = id; void this.valueOf.bind(this); } is(type) { return this instanceof type; }',
  'constructor(id) { _define_property(this, "id", id); } static of(id) { return new this(id); } static { String(this); }',
  'constructor(id) { this.id = id; } show() { const { id } = this; return id + JSON.stringify(this); }',
])('takes an instance whose class uses `this` harmlessly: %s', async (body) => {
  const Id = runInThisContext(`(_define_property) => class Id { ${body} }`)(Reflect.set);
  const { bean } = await application(Counter);
  expect([1, 2, 1].map((id) => bean.count(new Id(id)))).toEqual([1, 2, 1]);
});
