import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../support/disk.js';
import {
  command,
  OBEY,
  profiled,
  socketFolder,
  startApplication,
  useOwnTemporaryFolder,
  watched,
} from '../../support/live.js';
import { freePort } from '../../support/nginx.js';
import { observe, REGISTER } from '../../support/register.js';

useOwnTemporaryFolder();

const EVERYTHING = 'execution(* *(..))';
const TIMING = 'aspect.time.pointcut=module(services/**) || within(shop..*)\naspect.time.use=timing';
const signatures = (records) => records.map(({ signature }) => signature);

const startWith = (properties, files) =>
  startApplication(
    process.execPath,
    [...REGISTER, 'main.js'],
    writeFiles({ 'application.properties': `aop.live=true\n${properties}`, ...files }),
  );

describe.each([
  ['no aspect', 'pointcut.live=module(services/**)'],
  ['an aspect', TIMING],
])('under register, with %s', (_, properties) => {
  const files = {
    'shop/shelves.js': `export class Shelf { #items = []; fill(item) { return this.#items.push(item); } }
      export class Fridge extends Shelf {}
      export class Freezer extends Shelf { fill(item) { return super.fill(item); } }`,
    'services/orders.js': `export async function place(item) { return price(item); }
      const price = (item) => item.length;
      export const createRepo = (name) => ({ find: () => name });
      export class Routes { list() { return 'all'; } }
      export function Old() {}
      Old.prototype.run = function () {};`,
    'shop/till.js': `class Till { constructor() { this.ring = this.ring.bind(this); } ring() { return 'ding'; } }
      export default new Till();`,
    'lib/tax.js': 'export const add = () => 1;',
    'main.js': `import { Freezer, Fridge, Shelf } from './shop/shelves.js';
      import { createRepo, Old, place, Routes } from './services/orders.js';
      import { add } from './lib/tax.js';
      import till from './shop/till.js';
      const { ring } = till;
      const repo = createRepo('tea');
      const handler = new Routes().list.bind(new Routes());
      const methods = () => [Shelf, Fridge, Freezer, Routes].map(({ prototype }) => prototype.fill ?? prototype.list);
      const before = methods();
      const steps = {
        shelves: () => [Shelf, Fridge, Freezer].map((Type) => new Type().fill('tea')),
        functions: async () => [await place('tea'), repo.find(), handler(), add(), new Old().run()],
        ring,
        isUntouched: () => methods().every((method, index) => method === before[index]),
      };
      ${OBEY}`,
  };

  it('watches each call of an exported class once, under its nearest class', async () => {
    const { ask, output } = await startWith(properties, files);
    const records = await watched('target(shop..*)', async () => expect(await ask('shelves')).toEqual([1, 1, 1]));
    expect(signatures(records)).toEqual(['shop.Shelf.fill', 'shop.Fridge.fill', 'shop.Freezer.fill']);
    expect([await ask('isUntouched'), output]).toEqual([true, { stdout: '', stderr: '' }]);
  });

  it('watches the functions and bound methods of covered files, with any pointcut', async () => {
    const { ask } = await startWith(properties, files);
    const call = async () => expect(await ask('functions')).toEqual([3, 'tea', 'all', 1, null]);
    const names = ['orders.price', 'orders.place', 'createRepo.find', 'Routes.list', 'Old.run'];
    const expected = names.map((name) => `services.${name}`);
    let figures;
    const records = await watched(EVERYTHING, async () => (figures = await profiled(call)));
    expect(signatures(records).filter((each) => each !== 'services.orders.Old')).toEqual(expected);
    expect(Object.keys(figures)).toEqual(expect.arrayContaining(expected));
    expect(signatures(await watched('module(services/**) && execution(* price(..))', call))).toEqual([expected[0]]);
    expect((await command(['watch', 'module(lib/**)']).ended).stderr).toContain('pointcut.live=module(');
  });

  it('watches a method that an exported instance has bound, and that a router has taken', async () => {
    const { ask } = await startWith(properties, files);
    expect(await watched('Till', () => ask('ring'))).toMatchObject([{ signature: 'shop.Till.ring', result: 'ding' }]);
  });

  it("watches a bean of the application's own context once, masked as that context asks", async () => {
    const { ask } = await startWith(properties, {
      ...files,
      'main.js': `import { ApplicationContext } from '@mini/core';
        import { Shelf } from './shop/shelves.js';
        import './services/orders.js';
        class Unexported { run() {} }
        const context = await ApplicationContext.create({ beans: [Shelf, Unexported], properties: { 'logging.redact': 'item' } });
        const steps = { call: () => [context.getBean(Shelf).fill('tea'), context.getBean(Unexported).run()] };
        ${OBEY}`,
    });
    expect(await watched(EVERYTHING, () => ask('call'))).toMatchObject([
      { signature: 'shop.Shelf.fill', args: ['***'] },
      { signature: 'Unexported.run' },
    ]);
  });
});

it("lists a cluster's workers, and watches the one that is chosen", async () => {
  const { ask, child } = await startWith('', {
    'shop/stock.js': 'export class Stock { take() { return process.pid; } }',
    'main.js': `import cluster from 'node:cluster';
      import { once } from 'node:events';
      import { Stock } from './shop/stock.js';
      if (cluster.isWorker) {
        process.on('message', () => process.send(new Stock().take())).send('ready');
      } else {
        const workers = [cluster.fork(), cluster.fork()];
        const answers = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
        await answers();
        const steps = { take: () => (workers.forEach((worker) => worker.send('take')), answers()) };
        ${OBEY}
      }`,
  });
  const [, second] = await ask('take');
  expect((await command(['top']).ended).stderr).toMatch(
    new RegExp(`3 processes.*${second} .*main.js \\(worker 2\\)`, 's'),
  );
  const records = await watched(EVERYTHING, () => ask('take'), ['--pid', String(second)]);
  expect(records).toMatchObject([{ result: second, pid: second }]);

  // The worker's socket does not go through the primary.
  child.kill('SIGSTOP');
  expect((await command(['top', '--for', '0', '--pid', String(second)]).ended).status).toBe(0);
  child.kill('SIGCONT');
});

it("does not let a cluster's workers share a metrics port", async () => {
  const root = writeFiles({
    'main.js': `import cluster from 'node:cluster';
      if (cluster.isWorker) process.send('ready');
      let ready = 0;
      cluster.on('message', () => ++ready === 2 && cluster.disconnect());
      if (cluster.isPrimary) for (const _ of [1, 2]) cluster.fork({ AOP_METRICS_PORT: process.env.PORT });`,
  });
  const { warnings } = await observe(process.execPath, [...REGISTER, 'main.js'], root, { PORT: await freePort() });
  expect(warnings.filter((each) => each.includes('is in use'))).toHaveLength(1);
});

it('opens nothing in a tool that NODE_OPTIONS reaches, nor in a worker thread', async () => {
  const root = writeFiles({
    'application.properties': 'aop.live=true\naop.metrics-port=0',
    'node_modules/tool/cli.js': '',
    'main.js': `import { isMainThread, Worker } from 'node:worker_threads';
      if (isMainThread) new Worker(new URL(import.meta.url));`,
  });
  const tool = await observe(process.execPath, ['node_modules/tool/cli.js'], root, {
    NODE_OPTIONS: REGISTER.join(' '),
  });
  expect([tool.status, tool.records, existsSync(socketFolder())]).toEqual([0, [], false]);
  const { records } = await observe(process.execPath, [...REGISTER, 'main.js'], root);
  expect(records).toMatchObject([{ msg: expect.stringContaining('Metrics are on') }]);
});

it('watches a NestJS controller, although NestJS took its handler as it started', async () => {
  const { ask } = await startWith('', {
    'shop/orders.js': `import { Controller, Get } from '@nestjs/common';
      export class Orders { list() { return 'all'; } }
      Get()(Orders.prototype, 'list', Object.getOwnPropertyDescriptor(Orders.prototype, 'list'));
      Controller()(Orders);`,
    'main.js': `import { Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import { Orders } from './shop/orders.js';
      class Shop {}
      Module({ controllers: [Orders] })(Shop);
      const app = await NestFactory.create(Shop, { logger: false });
      await app.listen(0, '127.0.0.1');
      const steps = { get: async () => (await fetch(await app.getUrl(), { headers: { 'x-request-id': 'r1' } })).text() };
      ${OBEY}`,
  });
  const records = await watched(EVERYTHING, () => ask('get'));
  expect(records).toMatchObject([{ signature: 'shop.Orders.list', result: 'all', requestId: 'r1' }]);
  expect(await ask('get')).toBe('all');
});
