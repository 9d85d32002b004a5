import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { node, writeFiles } from '../support/disk.js';
import { startPostgres } from '../support/postgres.js';

// Each library runs in a process of its own, so that an unhandled rejection or a connection left open shows.
const root = writeFiles({
  'ioredis.js': `import { Redis } from 'ioredis';
    export const create = ({ redis }) => new Redis(redis, { lazyConnect: true });
    export async function use(redis, note) {
      await redis.connect();
      await redis.flushall();
      note(redis.on('error', note) === redis, await redis.set('a', 'one'), await redis.getBuffer('a'));
      note(await redis.multi().incr('n').get('n').exec(), await redis.pipeline().get('a').get('none').exec());
      note(await redis.incr('a').catch(({ message }) => message));
      note(await new Promise((done) => void redis.incr('a', (error) => done(error.message))));
      redis.defineCommand('twice', { numberOfKeys: 0, lua: 'return ARGV[1] * 2' });
      note(await redis.twice(21), (await redis.scanStream().toArray()).flat().sort());
      const subscriber = redis.duplicate();
      await subscriber.subscribe('news');
      const heard = new Promise((done) => subscriber.once('message', (...message) => done(message)));
      note(await redis.publish('news', 'hello'), await heard, await subscriber.quit(), await redis.quit());
    }`,
  'node-redis.js': `import { createClient, RESP_TYPES } from 'redis';
    export const create = ({ redis }) => createClient({ url: redis });
    export async function use(client, note) {
      note(client.on('error', note) === client, (await client.connect()) === client, client.isReady);
      await client.flushAll();
      note(await client.set('a', 'one'), await client.GET('a'), await client.hSet('h', { x: 1 }), await client.hGetAll('h'));
      note(await client.multi().incr('n').get('n').exec(), await client.MULTI().get('a').execAsPipeline());
      note(await client.incr('a').catch(({ message }) => message));
      note(await client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }).get('a'));
      const keys = [];
      for await (const batch of client.scanIterator()) keys.push(...batch);
      const subscriber = await client.duplicate().connect();
      let hear;
      const heard = new Promise((done) => (hear = done));
      await subscriber.subscribe('news', hear);
      note(keys.sort(), await client.publish('news', 'hello'), await heard);
      subscriber.destroy();
      note(await client.quit(), client.isOpen);
    }`,
  'pg.js': `import pg from 'pg';
    export const create = ({ postgres }) => new pg.Pool({ connectionString: postgres, max: 1 });
    export async function use(pool, note) {
      note(pool.on('error', note) === pool, (await pool.query('select $1::int as n', [1])).rows);
      note(await new Promise((done) => void pool.query('select 2 as n', (_, { rows }) => done(rows))));
      const client = await pool.connect();
      await client.query('begin; create table items (id int); rollback');
      client.release();
      note(await pool.query('select * from items').catch(({ code }) => code));
      await pool.end();
      note(pool.ended, pool.totalCount);
    }`,
  'pg-client.js': `import pg from 'pg';
    export const create = ({ postgres }) => new pg.Client(postgres);
    export async function use(client, note) {
      const connected = await client.connect();
      note(connected === undefined || connected === client, (await client.query('select 1 as n')).rows);
      const query = new pg.Query('select 2 as n');
      note(client.query(query) === query, await new Promise((done) => query.on('row', done)));
      note(await client.query('select nothing').catch(({ code }) => code), client.escapeLiteral("it's"));
      await client.end();
    }`,
  'knex.js': `import knex from 'knex';
    export const create = ({ postgres }) => knex({ client: 'pg', connection: postgres });
    class Items {
      constructor(db) { this.db = db; }
      all() { return this.db('things').orderBy('id'); }
    }
    export const beans = [{ class: Items, inject: ['library'] }];
    export async function use(db, note, context) {
      await db.schema.dropTableIfExists('things').createTable('things', (table) => table.integer('id').primary());
      await db('things').insert([{ id: 1 }, { id: 2 }]);
      note(await db.transaction((trx) => trx('things').insert([{ id: 3 }, { id: 1 }])).catch(({ code }) => code));
      let queries = 0;
      db.on('query', () => queries++);
      const lazy = context.getBean(Items).all();
      await new Promise(setImmediate);
      note(queries, await lazy.where('id', '>', 1), queries, (await db.raw('select 1 as n')).rows);
      await db.destroy();
    }`,
  'main.js': `import '@mini/aop';
    import { ApplicationContext, Logger } from '@mini/core';
    import { pino } from 'pino';
    const { name, weaving, urls } = JSON.parse(process.argv[2]);
    const { create, use, beans = [] } = await import('./' + name + '.js');
    const [notes, records, advised] = [[], [], new Set()];
    class Witness {
      before({ methodName }) { advised.add(methodName); }
      around(call) { return call.proceed(); }
    }
    const aspects = { witness: ['class', 'witness'], log: ['use', 'logging'], time: ['use', 'timing'] };
    const keys = Object.entries(aspects).flatMap(([aspect, [key, value]]) => [
      ['aspect.' + aspect + '.pointcut', 'execution(* *(..))'],
      ['aspect.' + aspect + '.' + key, value],
    ]);
    const logger = pino({}, { write: (line) => void records.push(JSON.parse(line)) });
    const context = await ApplicationContext.create({
      beans: [{ provide: 'library', factory: () => create(urls) }, ...beans, Witness, { provide: Logger, value: logger }],
      properties: weaving ? { 'aop.weaving': weaving, ...Object.fromEntries(keys) } : {},
    });
    await use(context.getBean('library'), (...values) => notes.push(values), context);
    await context.close();
    const warnings = records.filter(({ code }) => code === 'FUNCTION_FIELD').map(({ msg }) => msg);
    console.log(JSON.stringify({ notes, advised: [...advised], warnings }));`,
});

const urls = { redis: '', postgres: '' };
const stops: (() => unknown)[] = [];

beforeAll(async () => {
  const postgres = await startPostgres();
  stops.push(() => postgres.stop());
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  const redis = spawn('redis-server', ['--port', String(port), '--bind', '127.0.0.1', '--save', ''], { cwd: root });
  const exited = once(redis, 'exit');
  stops.push(() => (redis.kill('SIGKILL'), exited));
  let output = '';
  await new Promise((resolve, reject) => {
    exited.then(() => reject(new Error(`Redis ended early:\n${output}`)), reject);
    redis.stdout.on('data', (chunk) => /ready to accept/i.test((output += chunk)) && resolve(undefined));
  });
  Object.assign(urls, { redis: `redis://127.0.0.1:${port}`, postgres: postgres.url });
});
afterAll(() => Promise.all(stops.map(async (stop) => stop())));

async function run(name: string, weaving?: string) {
  const { status, stdout, stderr } = await node(['main.js', JSON.stringify({ name, weaving, urls })], root);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

describe.each([
  ['ioredis', ['set', 'getBuffer', 'multi', 'publish', 'quit']],
  ['node-redis', ['connect', 'set', 'GET', 'MULTI', 'publish']],
  ['pg', ['query', 'connect', 'end']],
  ['pg-client', ['query', 'connect', 'end']],
  ['knex', ['all']],
])('%s as a bean under a pointcut that matches everything', (name, methods) => {
  let unwoven;
  beforeAll(async () => void (unwoven = await run(name)));

  it.each(['proxy', 'inline'])('does what it does unwoven, and is advised, under %s weaving', async (weaving) => {
    const { notes, advised, warnings } = await run(name, weaving);
    expect(notes).toEqual(unwoven.notes);
    expect([unwoven.advised, advised]).toEqual([[], expect.arrayContaining(methods)]);
    if (name === 'knex') expect(warnings).toContainEqual(expect.stringContaining('the bean is itself a function'));
    expect(warnings.length).toBeLessThanOrEqual(1);
  });
});
