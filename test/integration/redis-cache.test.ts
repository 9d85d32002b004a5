import { fork, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { freePort } from '../support/nginx.js';

const root = writeFiles({
  'main.js': `
    import KeyvRedis from '@keyv/redis';
    import { Cacheable, CacheEvict, CacheStore } from '@mini/aop';
    import { ApplicationContext } from '@mini/core';
    import Keyv from 'keyv';

    const [url, name] = process.argv.slice(2);
    let loads = 0;
    class Products {
      async find(id) { return name + ++loads; }
      async user(id) { return name + ++loads; }
      async remove(id) {}
      async clear() {}
    }
    Cacheable({ name: 'products' })(Products.prototype, 'find');
    Cacheable({ name: 'users' })(Products.prototype, 'user');
    CacheEvict({ name: 'products' })(Products.prototype, 'remove');
    CacheEvict({ name: 'products', all: true })(Products.prototype, 'clear');

    const context = await ApplicationContext.create({
      beans: [Products, { provide: CacheStore, factory: () => new Keyv(new KeyvRedis(url)) }],
      properties: { 'aop.cache-store-timeout': '2s' },
    });
    process.on('message', async ([method, ...args]) => process.send([await context.getBean(Products)[method](...args)]));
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
  return Object.assign(call, { output: () => output });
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
