import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { repository, run, writeFiles } from '../../support/disk.js';
import { CALLS, callsIn, commonJsForms, FAILING_LINE, moduleForms } from '../../support/function-forms.js';
import { compare, logging, NODES, observe, REGISTER } from '../../support/register.js';

const application = (type, files, pointcut = 'module(services/**)') =>
  writeFiles({ 'package.json': JSON.stringify({ type }), 'application.properties': logging(pointcut), ...files });

describe.each(NODES)('module(…) on Node %s', (version, node) => {
  describe('reaches every form, and moves no line', () => {
    async function expectForms(root, entry, flags: string[], extension) {
      const { records, printed } = await compare(node, root, entry, flags);
      expect(callsIn(records)).toEqual(CALLS);
      expect(printed).toEqual(['19 1 true find,save,remove', `order.service.${extension}:${FAILING_LINE}`]);
    }

    it.each([
      ['module', moduleForms('js')],
      ['commonjs', commonJsForms('js')],
      [undefined, moduleForms('js')],
    ])('as written, in a package of type %s', async (type, files) => {
      await expectForms(application(type, files), 'src/main.js', ['--no-warnings'], 'js');
    });

    it.each(['module', 'commonjs'])('as tsx emits %s', async (type) => {
      await expectForms(application(type, moduleForms('ts')), 'src/main.ts', ['--import', 'tsx'], 'ts');
    });

    it.each([
      ['module', 'es2023'],
      ['commonjs', 'es2023'],
      ['commonjs', 'es2020'],
    ])('as tsc emits %s for %s', async (type, target) => {
      const compilerOptions = { target, module: 'nodenext', noCheck: true, inlineSourceMap: true };
      const root = application(type, {
        ...moduleForms('ts'),
        'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, rootDir: 'src', outDir: 'dist' } }),
      });
      expect(await run(join(repository, 'node_modules/.bin/tsc'), [], root)).toMatchObject({ status: 0 });
      await expectForms(root, 'dist/main.js', ['--enable-source-maps'], 'ts');
    });

    it.skipIf(version.startsWith('v20') || version.startsWith('v22')).each([
      ['module', moduleForms('ts', '.ts')],
      ['commonjs', commonJsForms('ts')],
    ])('in TypeScript of type %s that Node runs itself', async (type, files) => {
      await expectForms(application(type, files), 'src/main.ts', ['--no-warnings'], 'ts');
    });
  });

  it.each([
    ['module.exports = { take() {}, put: () => {} }', 'm.take(); m.put()', ['stockRoom.take', 'stockRoom.put']],
    ['module.exports = () => {}', 'm()', ['stockRoom.default']],
    ['module.exports = function take() {}', 'm()', ['stockRoom.take']],
    [
      'exports = module.exports = () => {}; exports.put = () => {}',
      'm(); m.put()',
      ['stockRoom.default', 'stockRoom.put'],
    ],
    ['module.exports = (db) => ({ find() {} })', 'm().find()', ['stockRoom.default', 'stockRoom.find']],
    ['const take = (exports.take = () => {})', 'm.take()', ['stockRoom.take']],
    ['if (process.pid) { exports.take = () => {} }', 'm.take()', ['stockRoom.take']],
    [
      'const log = (f) => f; exports.take = log(log(() => {}))',
      'm.take()',
      ['stockRoom.log', 'stockRoom.log', 'stockRoom.take'],
    ],
    ['exports.a = (() => { function take() {} return { take } })()', 'm.a.take()', ['a.take']],
    [
      'exports.make = () => { const it = { a() {} }; it.b = () => {}; return Object.freeze(it) }',
      'const it = m.make(); it.a(); it.b()',
      ['stockRoom.make', 'make.a', 'make.b'],
    ],
    [
      'function Old() { this.a = () => {} } Old.prototype.b = function () {}; Old.c = () => {}; exports.Old = Old',
      'new m.Old().a(); new m.Old().b(); m.Old.c()',
      ['Old.a', 'Old.b', 'Old.c'],
    ],
    [
      'class Hidden { take() {} } exports.make = () => new Hidden()',
      'm.make().take()',
      ['stockRoom.make', 'Hidden.take'],
    ],
    ['function take() {} class A {} A.prototype.take = take; exports.A = A', 'new m.A().take()', ['stockRoom.take']],
    [
      'const add = (it) => { it.take = function () {} }; class A {} add(A.prototype); exports.A = A',
      'new m.A().take()',
      ['stockRoom.add', 'add.take'],
    ],
    [
      'exports.make = (n) => n ? { a() {} } : Object.assign({}, { b() {} })',
      'm.make(1).a(); m.make().b()',
      ['stockRoom.make', 'make.a', 'stockRoom.make', 'make.b'],
    ],
    ['Object.assign(exports, { take() {} })', 'm.take()', ['stockRoom.take']],
    [
      'class A { static { A.of = () => {} } b = (0, () => {}) } exports.A = A',
      'm.A.of(); new m.A().b()',
      ['A.of', 'A.b'],
    ],
    [
      'const wrap = require("util").callbackify; exports.A = class A { b = wrap(async () => {}) }',
      'new m.A().b(() => {})',
      ['A.b'],
    ],
    ['function _update() {} exports.update = _update', 'm.update()', ['stockRoom._update']],
    ['const all = [Date]; exports.A = class A { b = all.find((f) => f) }', 'new m.A(); new m.A()', []],
    [
      'const all = [Date]; exports.a = () => ({ b: all.find((f) => f) })',
      'm.a(); m.a()',
      ['stockRoom.a', 'stockRoom.a'],
    ],
    ['exports.take = () => {}; return', 'm.take()', ['stockRoom.take']],
    ['exports.list = [1].map((n) => ({ get() {} }))', 'm.list[0].get()', []],
    [
      `exports.router = require('express').Router().use((a, b, next) => next())`,
      `m.router({ url: '/' }, {}, () => {})`,
      [],
    ],
    [`exports.join = require('node:path').join; console.info = () => {}`, `m.join('a'); console.info()`, []],
  ])('in %s', async (source, use, expected) => {
    const root = application('commonjs', {
      'services/stock_room.js': `${source}\nfunction unused() {}`,
      'main.js': `const m = require('./services/stock_room.js'); ${use}`,
    });
    expect((await compare(node, root)).calls).toEqual(expected.map((name) => `services.${name}`));
  });

  describe('leaves the application as it is', () => {
    const LOOKS = `export function handle(error, request, response, next) {}
      export async function later(a, b = 1, c) {}
      export function* count(a) { yield a; }
      export async function* stream() {}
      export const arrow = async (a, ...rest) => {};
      export const named = function inner() {};
      export const stock = { async take(a) {}, *all() {}, 'put away': () => {} };
      export class Cart { static async of(a, b) {} add = () => {}; }
      export default async function (a) {}
      export function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
      export const create = () => ({ find() {}, save: function save() { return save; } });
      handle.role = 'last';`;

    it.each(['', `import './other.js';`])('keeps how each function looks, after "%s"', async (imports) => {
      const root = application('module', {
        'services/other.js': '',
        'services/looks.js': imports + LOOKS,
        'main.js': `import * as all from './services/looks.js';
          const { stock, Cart, ...functions } = all;
          for (const f of [...Object.values(functions), ...Object.values(stock), Cart.of, new Cart().add])
            console.log(f.name, f.length, f.constructor.name, Reflect.ownKeys(f).filter((key) => !/^(arguments|caller)$/.test(key)).join(), f.role, f + '', Function.prototype.toString.call(f));
          console.log(Object.keys(all), Object.keys(stock), Reflect.ownKeys(Cart), Object.keys(Cart), Cart + '');
          console.log(all.count(1) instanceof all.count, [...all.count(1)], Function.prototype.toString + '');`,
      });
      expect((await compare(node, root)).calls).toEqual(['services.looks.count', 'services.looks.count']);
    });

    it.each(['', `import './other.js';`])('keeps constructors, this and identity, after "%s"', async (imports) => {
      const root = application('module', {
        'services/other.js': '',
        'services/events.js': `${imports} import { EventEmitter } from 'node:events';
          export const bus = new EventEmitter();
          bus.on('a', listen);
          export function listen() { bus.removeListener('a', listen); return this; }
          export const once = function self() { bus.off('b', self); };
          bus.on('b', once);
          export function Point(x) { if (!new.target) return new Point(x); this.x = x; this.isOwn = new.target === Point; }
          const base = { name() { return 'base'; } };
          export const derived = { __proto__: base, name() { return super.name() + '!'; } };
          export function sum(n) { return n && n + sum(n - 1); }`,
        'main.js': `import { bus, derived, listen, Point, sum } from './services/events.js';
          bus.emit('a'); bus.emit('b');
          class Sub extends Point {}
          console.log(bus.eventNames(), listen.call(7), Point(1), new Sub(2), new Point(3).constructor === Point, new Sub() instanceof Point);
          console.log(derived.name(), sum(1));`,
      });
      const names = [
        'events.listen',
        'events.once',
        'events.listen',
        'events.Point',
        'base.name',
        'events.sum',
        'events.sum',
      ];
      expect((await compare(node, root)).calls).toEqual(names.map((name) => `services.${name}`));
    });

    it('advises a declaration that a circle of imports takes and calls before its module has run', async () => {
      const root = application('module', {
        'services/orders.js': `import { routes } from '../routes.js';
          export function list() { return helper(); } function helper() { return 1; }
          export default function () { return 2; }
          console.log(routes.list === list);`,
        'routes.js': `import anonymous, { list } from './services/orders.js';
          export const routes = { list }; console.log(list(), anonymous());`,
        'main.js': `import './services/orders.js'; import { routes } from './routes.js'; routes.list();`,
      });
      const names = ['helper', 'list', 'default', 'helper', 'list'];
      expect(await compare(node, root)).toMatchObject({
        printed: ['1 2', 'true'],
        calls: names.map((name) => `services.orders.${name}`),
      });
    });

    it('runs a module whose first word starts a declaration', async () => {
      const root = application('module', {
        'services/other.js': '',
        'services/first.js': `function a() {} function b() {} a(); b(); export * from './other.js';`,
        'main.js': `import './services/first.js';`,
      });
      expect((await compare(node, root)).calls).toEqual(['services.first.a', 'services.first.b']);
    });

    it('keeps directives, a hashbang, and statements that end without a semicolon', async () => {
      const root = application('commonjs', {
        'services/terse.js': `#!/usr/bin/env node
          'use strict'
          function self() { return this }
          function make() { 'use strict'
            function find() {}
            return { find } }
          const take = () => {} // (a comment)
          [1].forEach((n) => console.log(n, self(), take(), make().find()))
          class A { b = () => {}
            ['c']() {} }
          exports.a = new A().c`,
        'main.js': `require('./services/terse.js')`,
      });
      expect((await compare(node, root)).printed).toEqual(['1 undefined undefined undefined']);
    });

    it('advises modules of one kind that are loaded from the other, once', async () => {
      const root = application('commonjs', {
        'services/required.mjs': 'export function run() {}',
        'services/common.js': 'function run() {} module.exports = { run, other() {} };',
        'imported.mjs': `import { run } from './services/common.js'; run();`,
        'main.js': `require('./services/required.mjs').run(); import('./imported.mjs');`,
      });
      const { calls } = await compare(node, root, 'main.js', ['--no-warnings']);
      expect(calls).toEqual(['services.required.run', 'services.common.run']);
    });
  });

  describe('makes a function a candidate only where it is not negated', () => {
    const FILES = {
      'services/stock.js': `export const take = () => {}; export async function getAll() {}
        class Hidden { run() {} } export const hidden = () => new Hidden();
        export class Shelf { static of() {} fill() {} }`,
      'lib/tax.js': 'export const add = () => {};',
      'main.js': `import { getAll, hidden, Shelf, take } from './services/stock.js'; import { add } from './lib/tax.js';
        take(); await getAll(); hidden().run(); Shelf.of(); new Shelf().fill(); add();`,
    };

    it.each([
      ['execution(* *(..))', ['Shelf.fill']],
      ['file(services/**)', ['Shelf.fill']],
      ['!module(services/**) || execution(* *(..))', ['Shelf.fill']],
      ['!module(lib/**)', ['Shelf.fill']],
      ['module(lib/**) || execution(* *(..))', ['Shelf.fill', 'tax.add']],
      ['module(**) && !module(services/**)', ['tax.add']],
      ['module(services/**) && execution(async * get*(..))', ['stock.getAll']],
      ['all() && within(services.Shelf)', ['Shelf.of', 'Shelf.fill']],
      ['!others() && bean(stock)', ['stock.take', 'stock.getAll', 'stock.hidden']],
      ['module()', ['Shelf.fill']],
    ])('with %s', async (pointcut, expected) => {
      const named = 'pointcut.all=module(**)\npointcut.others=!module(services/*)\npointcut.module=within(Shelf)';
      const root = application('module', { ...FILES, 'application.properties': logging(pointcut) + named });
      const { status, calls } = await observe(node, [...REGISTER, 'main.js'], root);
      expect([status, calls.map((signature) => signature.replace(/^\w+\./, ''))]).toEqual([0, expected]);
    });
  });

  it.each([
    ['execution(* *(..))', false],
    ['module(services/**)', true],
  ])('with %s, loading the parser is %s', async (pointcut, expected) => {
    const files = {
      'services/stock.js': 'export class Stock { static of() {} take = () => {}; count() {} }',
      'main.js': `import './services/stock.js';
        process.on('exit', () => console.log(process.report.getReport().sharedObjects.some((file) => file.includes('oxc-parser'))));`,
    };
    const { printed } = await observe(node, [...REGISTER, 'main.js'], application('module', files, pointcut));
    expect(printed).toEqual([String(expected)]);
  });
});

it('runs a stored bundle whose marks are of version 1', async () => {
  const bundle = readFileSync(join(repository, 'test/fixtures/bundle-version-1.txt'));
  const { records } = await compare(process.execPath, application('commonjs', { 'main.js': bundle }));
  expect(callsIn(records)).toEqual([
    ['services.till.add', 1],
    ['services.till.create'],
    ['services.create.find', 2],
    ['services.Till.open'],
    ['services.Till.charge', 'ann', '***'],
  ]);
});
