import { readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { repository, run, writeFiles } from '../support/disk.js';
import { NEST_APPLICATION, nestProject, tenantProject } from '../support/nest-application.js';
import { freePort } from '../support/nginx.js';
import { compare, logging, NODES, observe, REGISTER } from '../support/register.js';

vi.setConfig({ testTimeout: 120_000, hookTimeout: 600_000 });

const { devDependencies } = JSON.parse(readFileSync(join(repository, 'package.json'), 'utf8'));
const FRAMEWORKS = ['express', '@nestjs/common', '@nestjs/core', '@nestjs/platform-express', 'rxjs'];
const COMPILERS = ['typescript', '@types/node', 'tsx', '@oxc-node/core'];
const REQUIRE_CONTEXT = `const { context } = require('@mini/aop/register'); const { Timings } = require('@mini/aop');`;
const installed = writeFiles({ 'package.json': '{}' }, tmpdir());

beforeAll(async () => {
  const pack = ['pack', '-w', '@mini/core', '-w', '@mini/aop', '--pack-destination', installed];
  expect(await run('npm', pack, repository)).toMatchObject({ status: 0 });
  const tarballs = readdirSync(installed).filter((name) => name.endsWith('.tgz'));
  const packages = [...FRAMEWORKS, ...COMPILERS].map((name) => `${name}@${devDependencies[name]}`);
  const install = ['install', '--prefer-offline', '--no-audit', ...tarballs.map((name) => `./${name}`), ...packages];
  expect(await run('npm', install, installed)).toMatchObject({ status: 0 });
});

const application = (type, files) =>
  writeFiles({ 'package.json': JSON.stringify({ type }), 'application.properties': logging(), ...files }, installed);

describe.each(NODES)('the installed @mini/aop/register on Node %s', (_, node) => {
  describe('with ES modules', () => {
    it('advises every way of exporting a class, under the module that declares it', async () => {
      const root = application('module', {
        'shop/named.js': `export class Named { run() {} } class Inner { run() {} } export { Inner as 'other name' };`,
        'shop/default.js': 'export default class Default { run() {} } // no line end',
        'shop/nameless/it.js': 'export default class { run() {} }',
        'shop/instance.js': 'class Hidden { run() {} } export default new Hidden()',
        'shop/grouped.js': 'class Grouped { run() {} } export default { Grouped };',
        'shop/old.js': 'export function Old() {} Old.prototype.run = function () {};',
        'shop/shadows.js': '#!/usr/bin/env node\nexport class Symbol { run() {} }',
        'api/index.js': `export * from '../shop/named.js'; export { default as Default } from '../shop/default.js';
          import { Old } from '../shop/old.js'; export const Alias = Old;`,
        'main.js': `import * as api from './api/index.js'; import Nameless from './shop/nameless/it.js';
          import instance from './shop/instance.js'; import group from './shop/grouped.js';
          import * as shadows from './shop/shadows.js';
          for (const Type of [api.Named, api['other name'], api.Default, api.Alias, Nameless, group.Grouped, shadows.Symbol])
            new Type().run();
          instance.run();
          console.log(Object.keys(api).join());`,
      });
      const names = ['Named', 'Inner', 'Default', 'Old', 'nameless.default', 'Grouped', 'Symbol', 'Hidden'];
      expect((await compare(node, root)).calls).toEqual(names.map((name) => `shop.${name}.run`));
    });

    it('keeps the order of loading, cycles, live bindings and line numbers', async () => {
      const root = application('module', {
        'env.js': `process.env.PRICE = '3'; console.log('env');`,
        'shop/orders.js': `import { Stock } from './stock.js'; console.log('orders', process.env.PRICE);
          export let placed = 0;
          export class Orders { place() { placed++; return new Stock().take(); } }`,
        'shop/stock.js': `import { Orders } from './orders.js'; export * from './orders.js'; console.log('stock');
          await null;
          export class Stock { take() { return new Error().stack.match(/stock.js:\\d+:\\d+/)[0] + Orders.name; } }
          export default 1;`,
        'main.js': `import './env.js'; import { Orders, placed } from './shop/orders.js';
          console.log(new Orders().place(), placed);`,
      });
      expect(await compare(node, root)).toMatchObject({
        printed: ['env', 'stock', 'orders 3', expect.stringMatching(/^stock.js:3:\d+Orders 1$/)],
        calls: ['shop.Stock.take', 'shop.Orders.place'],
      });
    });

    it('lets the entry script set environment variables before it imports the rest', async () => {
      const root = application('module', {
        'shop/prices.js': 'const price = process.env.PRICE; export class Prices { get() { return price; } }',
        'main.js': `process.env.PRICE = '3';
          import('./shop/prices.js').then(({ Prices }) => console.log(new Prices().get()));`,
      });
      expect(await compare(node, root)).toMatchObject({ printed: ['3'], calls: ['shop.Prices.get'] });
    });
  });

  describe('with CommonJS', () => {
    it('advises every way of exporting a class, through cycles, and runs no getter', async () => {
      const root = application('commonjs', {
        'shop/orders.js': `console.log('orders', process.env.PRICE);
          module.exports = class Orders { run() {} }; module.exports.Stock = require('./stock.js').Stock;`,
        'shop/stock.js': `exports.Orders = require('./orders.js'); exports.Stock = class Stock { run() {} }; return;`,
        'shop/instance.js': 'class Hidden { run() {} } module.exports = new Hidden();',
        'index.js': `module.exports = { Orders: require('./shop/orders.js'), get lazy() { console.log('too early'); } };`,
        'main.js': `process.env.PRICE = '3';
          const { Orders } = require('./index.js');
          for (const each of [new Orders(), new Orders.Stock(), require('./shop/instance.js')]) each.run();
          console.log(require.main === module, typeof require.cache, typeof require.extensions);`,
      });
      expect(await compare(node, root)).toMatchObject({
        printed: ['orders 3', 'true object object'],
        calls: ['shop.Orders.run', 'shop.Stock.run', 'shop.Hidden.run'],
      });
    });

    it('advises modules of one kind that are loaded from the other', async () => {
      const root = application('commonjs', {
        'shop/required.mjs': 'export class Required { run() {} }',
        'shop/imported.mjs': `export { Common } from './common.js'; export class Imported { run() {} }`,
        'shop/common.js': 'exports.Common = class Common { run() {} };',
        'main.js': `new (require('./shop/required.mjs').Required)().run();
          import('./shop/imported.mjs').then(({ Imported, Common }) => [new Imported().run(), new Common().run()]);`,
      });
      expect((await compare(node, root)).calls).toEqual(['shop.Required.run', 'shop.Imported.run', 'shop.Common.run']);
    });
  });

  it.each([
    ['import', 'main.mjs', `import { context } from '@mini/aop/register'; import { Timings } from '@mini/aop';`, []],
    ['require', 'main.cjs', REQUIRE_CONTEXT, []],
    ['require under tsx', 'main.cjs', REQUIRE_CONTEXT, ['--import', 'tsx']],
  ])('gives the context to %s', async (_how, entry, imports, flags) => {
    const root = application('module', {
      'application.properties': 'aspect.time.pointcut=within(shop..*)\naspect.time.use=timing',
      'shop/stock.js': 'export class Stock { take() {} }',
      [entry]: `${imports}
        import('./shop/stock.js').then(({ Stock }) => {
          new Stock().take();
          console.log(context.getBean(Timings).prometheus().includes('shop.Stock.take'));
        });`,
    });
    expect(await observe(node, [...flags, ...REGISTER, entry], root)).toMatchObject({ status: 0, printed: ['true'] });
  });

  it('serves the timings on aop.metrics-port, and lets the process end', async () => {
    const port = await freePort();
    const root = application('module', {
      'application.properties': `aspect.time.pointcut=within(shop..*)\naspect.time.use=timing\naop.metrics-port=${port}`,
      'shop/stock.js': 'export class Stock { take() {} }',
      'main.js': `import { Stock } from './shop/stock.js';
        new Stock().take();
        console.log(await (await fetch('http://127.0.0.1:${port}/metrics')).text());`,
    });
    const { status, printed } = await observe(node, [...REGISTER, 'main.js'], root);
    expect(status).toBe(0);
    expect(printed).toContain('mini_method_duration_seconds_count{signature="shop.Stock.take"} 1');
  });

  it('advises subclasses and self-calls once each, and leaves libraries alone', async () => {
    const root = application('module', {
      'application.properties': logging('bean(*) && !execution(* EventEmitter.*(..))'),
      'node_modules/library/index.js': 'exports.Pool = class Pool { query() {} };',
      'shop/base.js': `import { Pool } from 'library'; export { Pool }; export const pool = new Pool();
        export const Same = Pool;
        export class Base { find() { return this.load(); } load() {} save() {} }`,
      'shop/data/items.js': `import { Base } from '../base.js'; import { EventEmitter } from 'node:events';
        export class Items extends Base { save() { super.save(); } }
        export class Bus extends EventEmitter { send() { this.emit('sent'); } }`,
      'main.js': `import { Base, pool } from './shop/base.js'; import { Bus, Items } from './shop/data/items.js';
        class Local extends Base {}
        new Items().find(); new Items().save(); new Local().save(); new Bus().send(); pool.query();`,
    });
    expect((await compare(node, root)).calls).toEqual([
      'shop.data.Items.load',
      'shop.data.Items.find',
      'shop.data.Items.save',
      'shop.Base.save',
      'shop.data.Bus.send',
    ]);
  });

  it.each(['mjs', 'cjs'])('advises a .%s worker thread, with the packages of the main thread', async (extension) => {
    const root = application('module', {
      'application.properties': `${logging()}aspect.time.pointcut=within(shop.Stock)\naspect.time.use=timing`,
      'shop/stock.js': 'export class Stock { take() {} }',
      'shop/sums.cjs': 'exports.Sums = class Sums { add() { return 3; } };',
      [`jobs/worker.${extension}`]: `import('../shop/sums.cjs').then(({ Sums }) => new Sums().add());`,
      'main.js': `import { Worker } from 'node:worker_threads'; import { Stock } from './shop/stock.js';
        import { Sums } from './shop/sums.cjs';
        new Worker('./jobs/worker.${extension}').on('exit', (code) => console.log(code, new Stock().take()));`,
    });
    expect((await compare(node, root)).calls).toEqual(['shop.Sums.add', 'shop.Stock.take']);
  });

  describe.each(['tsx', '@oxc-node/core/register'])('with TypeScript from source and %s', (compiler) => {
    it.each(['module', 'commonjs'])('advises a package of type %s', async (type) => {
      const root = application(type, {
        'application.properties': '',
        'src/application.properties': logging(),
        'src/shop/stock.ts': `export interface Item { name: string }
          export enum Size { Small }
          export class Stock<T> { constructor(private readonly left: number) {} take(item: T, password: string): number { return this.left; } }`,
        'src/shop/orders.ts': `import { Stock, type Item } from './stock.js';
          class Orders { place(item: Item): number { return new Stock<Item>(3).take(item, 'hunter2'); } }
          export default new Orders();`,
        'src/main.ts': `import orders from './shop/orders.js'; console.log(orders.place({ name: 'tea' }));`,
      });
      const { printed, records } = await compare(node, root, 'src/main.ts', ['--import', compiler]);
      expect(printed).toEqual(['3']);
      expect(records).toMatchObject([
        { signature: 'shop.Stock.take', args: [{ name: 'tea' }, '***'] },
        { signature: 'shop.Orders.place', result: 3 },
      ]);
    });
  });

  it('leaves an Express application with hand-wired classes as it is', async () => {
    const root = application('commonjs', {
      'shop/orders.js': `exports.Orders = class Orders {
        async find(id) { if (id === '0') throw new RangeError('no such order'); return { id }; } };`,
      'shop/controller.js': `const { Orders } = require('./orders.js');
        class Controller {
          constructor(orders) { this.orders = orders; this.show = this.show.bind(this); }
          async show(request, response) { response.json(await this.orders.find(request.params.id)); }
          fail(error, request, response, next) { response.status(404).send(error.message); }
        }
        module.exports = new Controller(new Orders());`,
      'main.js': `const controller = require('./shop/controller.js');
        const app = require('express')().get('/:id', controller.show).use(controller.fail);
        const server = app.listen(0, '127.0.0.1', async () => {
          for (const id of [1, 0]) {
            const response = await fetch('http://127.0.0.1:' + server.address().port + '/' + id);
            console.log(response.status, await response.text());
          }
          server.close();
        });`,
    });
    const request = ['shop.Orders.find', 'shop.Controller.show'];
    expect(await compare(node, root)).toMatchObject({
      printed: ['200 {"id":"1"}', '404 no such order'],
      calls: [...request, ...request, 'shop.Controller.fail'],
    });
  });

  it.each(['module', 'commonjs'])('leaves a NestJS application, compiled to %s, as it is', async (type) => {
    const root = application(type, nestProject());
    expect(await run(join(installed, 'node_modules/.bin/tsc'), [], root)).toMatchObject({ status: 0, stdout: '' });
    const { printed, calls } = await compare(node, root, 'dist/main.js');
    expect(printed).toEqual(NEST_APPLICATION.prints);
    expect(new Set(calls)).toEqual(new Set(NEST_APPLICATION.methods));
    expect(calls.filter((signature) => signature === 'shop.OrderService.place')).toHaveLength(2);
  });

  it("caches a NestJS singleton, and never gives one tenant another's result", async () => {
    const root = application('module', tenantProject());
    expect(await run(join(installed, 'node_modules/.bin/tsc'), [], root)).toMatchObject({ status: 0, stdout: '' });
    const { printed, records } = await observe(node, [...REGISTER, 'dist/main.js'], root);
    expect(printed).toEqual(['north,1', 'south,1', 'north,1']);
    expect(records.map(({ msg }) => msg)).toEqual([
      expect.stringContaining('PlanService.current is called on several'),
    ]);
  });
});
