import { transformSync } from 'esbuild';
import { fork, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { freePort } from '../support/nginx.js';
import { generatePrisma } from '../support/orms.js';
import { blocksOf } from '../support/samples.js';

const sample = blocksOf('docs/cache.md').find(({ needs }) => needs === 'redis')!.text;
const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };

const root = writeFiles({
  'stores.js': transformSync(sample, { loader: 'ts', tsconfigRaw }).code,
  'prisma/schema.prisma': `
    generator client {
      provider = "prisma-client-js"
      output = "../client"
    }
    datasource db {
      provider = "sqlite"
    }
    model Item {
      name String @id
      price Decimal
    }`,
  'client/package.json': '{}',
  'entities.js': `
    import { PrismaLibSql } from '@prisma/adapter-libsql';
    import { BaseEntity, DataSource, EntitySchema } from 'typeorm';
    import client from './client/index.js';

    class Order extends BaseEntity { get label() { return 'order ' + this.id; } }
    class Line {}
    const id = { type: Number, primary: true };
    const entities = [
      new EntitySchema({ name: 'Order', target: Order, columns: { id, placed: { type: Date } }, relations: { lines: { type: 'many-to-many', target: 'Line', joinTable: true, cascade: true } } }),
      new EntitySchema({ name: 'Line', target: Line, columns: { id } }),
    ];
    await new DataSource({ type: 'sqljs', entities, synchronize: true }).initialize();
    await Order.save({ id: 1, placed: new Date(1000), lines: [{ id: 7 }] });
    const prisma = new client.PrismaClient({ adapter: new PrismaLibSql({ url: ':memory:' }) });
    await prisma.$executeRaw\`create table Item (name text primary key, price decimal)\`;
    await prisma.item.create({ data: { name: 'tea', price: '0.1' } });

    export const load = async () => [await Order.findOne({ where: { id: 1 }, relations: { lines: true } }), await prisma.item.findFirst()];
    export const describe = ([order, { price }]) =>
      [order.label, order.placed.getTime(), order.lines[0] instanceof Line, price instanceof client.Prisma.Decimal, price.plus('0.2').toString()].join();`,
  'main.js': `
    import { Cacheable, CacheEvict } from '@mini/aop';
    import { ApplicationContext } from '@mini/core';
    import { Stores } from './stores.js';

    const [url, name] = process.argv.slice(2);
    let loads = 0;
    class Products {
      async find(id) { return name + ++loads; }
      async user(id) { return name + ++loads; }
      async remove(id) {}
      async clear() {}
      async rows(id) { return { by: name, rows: await (await import('./entities.js')).load() }; }
    }
    Cacheable()(Products.prototype, 'rows');
    Cacheable({ name: 'products' })(Products.prototype, 'find');
    Cacheable({ name: 'users' })(Products.prototype, 'user');
    CacheEvict({ name: 'products' })(Products.prototype, 'remove');
    CacheEvict({ name: 'products', all: true })(Products.prototype, 'clear');

    const context = await ApplicationContext.create({
      beans: [Products, Stores],
      properties: { 'aop.cache-store-timeout': '2s', 'redis.url': url, 'context.close-timeout': '5m' },
    });
    const products = context.getBean(Products);
    const commands = {
      async rows(id) {
        const { by, rows } = await products.rows(id);
        return by + ': ' + (await import('./entities.js')).describe(rows);
      },
      close: () => context.close().then(() => void setImmediate(() => process.disconnect())),
    };
    process.on('message', async ([method, ...args]) => process.send([await (commands[method] ?? products[method].bind(products))(...args)]));
    process.send([]);`,
});

/** Kills the process when the test ends, or sooner. */
function killer(child: ChildProcess) {
  const exited = once(child, 'exit');
  const kill = async () => {
    child.kill('SIGKILL');
    await exited;
  };
  onTestFinished(kill);
  return kill;
}

async function startRedis(port: number, folder = writeFiles({})) {
  // Its log of writes brings the values back after a restart.
  const files = ['--dir', folder, '--appendonly', 'yes', '--appendfsync', 'always', '--save', ''];
  const child = spawn('redis-server', ['--bind', '127.0.0.1', '--port', String(port), ...files]);
  const kill = killer(child);
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  await vi.waitUntil(() => output.includes('Ready to accept'), 20_000);
  return { child, kill, folder };
}

/** Gives a function that calls a method in a new process. A load returns the process's name and a count. */
async function startProcess(port: number, name: string) {
  const child = fork('main.js', [`redis://127.0.0.1:${port}`, name], {
    cwd: root,
    execArgv: [],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  killer(child);
  let output = '';
  child.stdout!.on('data', (chunk) => (output += chunk));
  await once(child, 'message');
  const call = async (...message) => {
    child.send(message);
    return (await once(child, 'message'))[0][0];
  };
  return Object.assign(call, { output: () => output, exited: once(child, 'exit') });
}

const untilCaching = (call) => vi.waitUntil(async () => (await call('find', 9)) === (await call('find', 9)), 30_000);

it('shares values and evictions between two processes', async () => {
  const port = await freePort();
  await startRedis(port);
  const [a, b] = await Promise.all([startProcess(port, 'a'), startProcess(port, 'b')]);
  const seenBy = async (call) => [await call('find', 1), await call('find', 2), await call('user', 1)];

  expect(await seenBy(a)).toEqual(['a1', 'a2', 'a3']);
  expect(await seenBy(b)).toEqual(['a1', 'a2', 'a3']);
  await a('remove', 1);
  expect(await seenBy(b)).toEqual(['b1', 'a2', 'a3']);
  await b('clear');
  expect(await seenBy(a)).toEqual(['a4', 'a5', 'a3']);
});

it.each(['killed', 'frozen'])(
  'goes through while Redis is %s, and loses no eviction',
  { timeout: 90_000 },
  async (how) => {
    const port = await freePort();
    const redis = await startRedis(port);
    const [a, b] = await Promise.all([startProcess(port, 'a'), startProcess(port, 'b')]);
    expect([await a('find', 1), await b('find', 1)]).toEqual(['a1', 'a1']);

    if (how === 'killed') await redis.kill();
    else redis.child.kill('SIGSTOP');
    expect([await a('find', 1), await a('find', 1)]).toEqual(['a2', 'a3']);
    await a('remove', 1);
    await vi.waitUntil(() => a.output().includes('The CacheStore is down'), 10_000);

    if (how === 'killed') await startRedis(port, redis.folder);
    else redis.child.kill('SIGCONT');
    await untilCaching(a);
    expect(await b('find', 1)).toBe('b1');
    await vi.waitUntil(() => a.output().includes('The CacheStore is back'), 10_000);
  },
);

it('starts without Redis, and uses it once it is there', { timeout: 90_000 }, async () => {
  const port = await freePort();
  const a = await startProcess(port, 'a');
  expect([await a('find', 1), await a('find', 1)]).toEqual(['a1', 'a2']);
  await startRedis(port);
  await untilCaching(a);
});

it("shares TypeORM's entities and Prisma's decimals between two processes", { timeout: 90_000 }, async () => {
  await generatePrisma(root);
  const port = await freePort();
  await startRedis(port);
  const [a, b] = await Promise.all([startProcess(port, 'a'), startProcess(port, 'b')]);
  const rows = 'order 1,1000,true,true,0.3';
  expect([await a('rows', 1), await a('rows', 2)]).toEqual([`a: ${rows}`, `a: ${rows}`]);
  // The second process learns the classes from its own first load.
  expect([await b('rows', 1), await b('rows', 2), await a('rows', 1)]).toEqual([
    `b: ${rows}`,
    `a: ${rows}`,
    `b: ${rows}`,
  ]);
});

// The context would wait five minutes for a store that does not close.
it.each(['never started', 'killed', 'frozen'])('closes, and lets the process end, while Redis is %s', async (how) => {
  const port = await freePort();
  const redis = how === 'never started' ? undefined : await startRedis(port);
  const a = await startProcess(port, 'a');
  if (how === 'killed') await redis!.kill();
  else redis?.child.kill('SIGSTOP');
  expect(await a('find', 1)).toBe('a1');
  await a('close');
  expect(await a.exited).toEqual([0, null]);
});
