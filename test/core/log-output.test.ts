import { ApplicationContext, Logger } from '@mini/core';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { destination, multistream, pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { start } from '../support/context.js';
import { node, run, writeFiles } from '../support/disk.js';

const recordsIn = (log: string) => log.split('\n').flatMap((line) => (line.endsWith('}') ? [JSON.parse(line)] : []));
const messagesIn = (file: string) => recordsIn(readFileSync(file, 'utf8')).map(({ msg }) => msg);

/** A folder with a `main.mjs` that runs `body` with a `context` and its `logger`. */
function program(properties: object, body: string) {
  return writeFiles({
    'main.mjs': `
      import { ApplicationContext, Logger } from '@mini/core';
      import fs from 'node:fs';
      import { setImmediate as tick } from 'node:timers/promises';
      const context = await ApplicationContext.create({ beans: [class A {}], properties: ${JSON.stringify(properties)} });
      const logger = context.getBean(Logger);
      ${body}`,
  });
}

/** Starts a program whose standard output nobody reads yet, and waits for it to write "logged" to standard error. */
async function unread(root: string, command = 'exec "$0" main.mjs') {
  const child = spawn('sh', ['-c', command, process.execPath], { cwd: root });
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  await vi.waitUntil(() => stderr.includes('logged'), { timeout: 20_000 });
  return { child, stderr: () => stderr };
}

describe.each([false, true])('with logging.async=%s', (isAsync) => {
  const toFile = { 'logging.async': isAsync, 'logging.file': 'log' };

  it('writes lines of any length whole, in characters of any width', async () => {
    const lengths = [1, 10_800, 10_900, 11_000, 40_000, 2];
    const root = program(
      toFile,
      `for (const length of ${JSON.stringify(lengths)}) logger.info('€'.repeat(length) + '😀');
      await context.close();`,
    );
    await run(process.execPath, ['main.mjs'], root);
    expect(messagesIn(join(root, 'log'))).toEqual(lengths.map((length) => `${'€'.repeat(length)}😀`));
  });

  it('drops and counts records while the file takes no more, warns once, and goes on when there is room', async () => {
    const root = program(
      toFile,
      `for (let n = 0; n < 500; n++) { logger.info({ n }, 'é'.repeat(100)); if (n % 7 === 0) await tick(); }
      await tick();
      fs.copyFileSync('log', 'full');
      fs.truncateSync('log');
      logger.info('again');
      await context.close();`,
    );
    const { status, stderr } = await run('sh', ['-c', 'ulimit -f 8; exec "$0" main.mjs', process.execPath], root);
    const written = recordsIn(readFileSync(join(root, 'full'), 'utf8')).length;
    expect(status).toBe(0);
    expect(stderr.match(/LOG_RECORDS_DROPPED.*EFBIG/g)).toHaveLength(1);
    expect(new Set(messagesIn(join(root, 'log')))).toEqual(
      new Set([`${500 - written} log records were dropped`, 'again']),
    );
    // The line that the limit cut through is ended first.
    expect(readFileSync(join(root, 'log'), 'utf8')).toMatch(/^\n\{/);
  });

  it.runIf(existsSync('/dev/full'))('holds on to nothing while the disk is full', async () => {
    const root = program(
      { ...toFile, 'logging.file': '/dev/full' },
      `for (let n = 0; n < 3000; n++) logger.info(n + 'x'.repeat(50_000));
      await context.close();`,
    );
    const { status, stderr } = await node(['--max-old-space-size=48', 'main.mjs'], root);
    expect([status, stderr.match(/ENOSPC/g)?.length]).toEqual([0, 1]);
  });

  it.each([
    ['renamed', (file) => renameSync(file, `${file}.1`)],
    ['deleted with its folder', (file) => rmSync(join(file, '..'), { recursive: true })],
    ['truncated', (file) => truncateSync(file)],
  ])('writes to the same path after the file was %s', async (_, rotate) => {
    const file = join(writeFiles({}), 'logs/app.log');
    const context = await start({ beans: [class A {}], properties: { ...toFile, 'logging.file': file } });
    const logger = context.getBean(Logger);
    logger.info('before');
    await new Promise((resolve) => logger.flush(resolve));
    rotate(file);
    await sleep(30);
    logger.info('after');
    await context.close();
    expect(readFileSync(file, 'utf8')).toMatch(/^\{[^\n]*"after"\}\n$/);
  });

  it.each([
    ['ends by itself', ''],
    ['calls process.exit', 'process.exit(0)'],
    ['throws', 'throw new Error("crash")'],
  ])('loses nothing when a process that never closes its context %s', async (_, ending) => {
    const root = program(
      toFile,
      `process.on('exit', () => logger.info('last'));
      logger.info('signals: ' + (process.listenerCount('SIGTERM') + process.listenerCount('SIGINT')));
      ${ending}`,
    );
    await node(['main.mjs'], root);
    expect(messagesIn(join(root, 'log'))).toEqual(['signals: 0', 'last']);
  });

  it('stays open when a bean that is its child is closed', async () => {
    const file = join(writeFiles({}), 'log');
    const last = { provide: 'last', inject: [Logger], factory: (log) => ({ [Symbol.dispose]: () => log.info('bye') }) };
    const child = { provide: 'child', inject: [Logger, 'last'], factory: (log) => log.child({}) };
    const context = await start({ beans: [last, child], properties: { ...toFile, 'logging.file': file } });
    await context.close();
    expect(messagesIn(file)).toEqual(['bye']);
  });

  it.runIf(existsSync('/dev/full'))('goes on when the warning cannot be written either', async () => {
    const root = program({ 'logging.async': isAsync }, `logger.info('a'); await tick(); await context.close();`);
    const command = 'exec "$0" main.mjs >/dev/full 2>&1';
    expect((await run('sh', ['-c', command, process.execPath], root)).status).toBe(0);
  });

  it('outlives a reader that has gone', async () => {
    const root = program(
      { 'logging.async': isAsync },
      `console.error('logged');
      await new Promise((resolve) => process.stdin.on('end', resolve).resume());
      for (let n = 0; n < 100; n++) logger.info('unheard');
      await context.close();`,
    );
    const { child, stderr } = await unread(root);
    child.stdout.destroy();
    await once(child.stdout, 'close');
    child.stdin.end();
    expect((await once(child, 'close'))[0]).toBe(0);
    expect(stderr().match(/LOG_RECORDS_DROPPED/g)).toHaveLength(1);
  });
});

describe('logging.async and a reader that has stalled', () => {
  const flood = `for (let n = 0; n < 20_000; n++) logger.info({ n }, 'x'.repeat(1000));
    await tick();
    console.error('logged');`;

  it.each([
    ['a socket', undefined],
    ['a pipe', '"$0" main.mjs | cat'],
  ])('goes on, and accounts for every record once %s is read', async (_, command) => {
    const { child } = await unread(program({ 'logging.async': true }, `${flood} await context.close();`), command);
    const records = recordsIn(await text(child.stdout));
    // A reader that takes a little now and then leaves several gaps.
    const written = records.filter((record) => 'n' in record).map(({ n }) => n);
    const dropped = records.reduce((sum, record) => sum + (record.dropped ?? 0), 0);
    expect(dropped).toBeGreaterThan(10_000);
    expect(written.length + dropped).toBe(20_000);
    expect(written).toEqual([...new Set(written)].sort((a, b) => a - b));
    expect(written.slice(0, 5000)).toEqual(Array.from({ length: 5000 }, (_, n) => n));
  });

  it('does not keep the process from ending', async () => {
    const { child } = await unread(program({ 'logging.async': true }, flood));
    expect((await once(child, 'exit'))[0]).toBe(0);
  });
});

it.each([
  ['logging.async', `properties['logging.async'] = true; properties['logging.file'] = 'log';`],
  [
    'a logger of its own',
    `beans.push({ provide: Logger, value: pino(pino.destination({ dest: 'log', minLength: 4096, sync: false })) });`,
  ],
  [
    'a transport',
    `beans.push({ provide: Logger, value: pino({ transport: { target: 'pino/file', options: { destination: 'log' } } }) });`,
  ],
])('a server with %s writes its last records after SIGTERM', async (_, choice) => {
  const root = writeFiles({
    'main.mjs': `
      import { Logger } from '@mini/core';
      import { WebApplication } from '@mini/web';
      import pino from 'pino';
      const properties = { 'server.host': '127.0.0.1', 'server.port': 0 };
      const beans = [{ provide: 'till', inject: [Logger], factory: (log) => ({ [Symbol.dispose]: () => log.info('closed') }) }];
      ${choice}
      (await WebApplication.run({ beans, properties })).context.getBean(Logger).info('paid');
      setInterval(() => {}, 1000);
      process.kill(process.pid, 'SIGTERM');`,
  });
  await node(['main.mjs'], root);
  expect(messagesIn(join(root, 'log'))).toEqual(expect.arrayContaining(['paid', 'closed']));
});

describe.each([false, true])('a replaced process.stdout.write, with logging.async=%s', (isAsync) => {
  const output = (body) => node(['main.mjs'], program({ 'logging.async': isAsync }, body));

  it('gets the records for as long as it is in place, and closing waits for it', async () => {
    const { stdout, stderr } = await output(`
      const original = process.stdout.write;
      process.stdout.write = (text, encoding, done) => void setTimeout(() => done(void fs.writeSync(2, text)), 20);
      logger.info('collected é');
      await tick();
      process.stdout.write = original;
      logger.info('direct');
      await context.close();
      process.kill(process.pid, 'SIGKILL');`);
    expect([stderr, stdout].map((log) => recordsIn(log).map(({ msg }) => msg))).toEqual([['collected é'], ['direct']]);
  });

  it('may fail, which is reported and does not end the process', async () => {
    const { status, stderr } = await output(`
      process.stdout.write = (text, encoding, done) => process.nextTick(() => {
        done(new Error('gone'));
        process.stdout.emit('error', new Error('gone'));
      });
      for (const n of [1, 2]) { logger.info('lost'); await tick(); await tick(); }`);
    expect(status).toBe(0);
    expect(stderr).toMatch(/LOG_RECORDS_DROPPED.*gone/);
  });
});

it('lets a replaced process.stdout.write write to the log', async () => {
  const body = `process.stdout.write = (text) => logger.info('printed ' + text.trim().slice(0, 5)); console.log('hello');`;
  const { status, stdout } = await node(['main.mjs'], program({}, body));
  expect(status).toBe(0);
  expect(recordsIn(stdout)).toHaveLength(1);
});

it.each([false, true])('lets require follow links after logging to a pipe, with logging.async=%s', async (isAsync) => {
  const root = program(
    { 'logging.async': isAsync },
    `import { createRequire } from 'node:module';
    console.log(createRequire(import.meta.url)('outer'));`,
  );
  const store = join(root, 'node_modules/.store/node_modules');
  for (const [name, source] of Object.entries({ outer: "require('inner')", inner: "'loaded'" })) {
    mkdirSync(join(store, name), { recursive: true });
    writeFileSync(join(store, name, 'index.js'), `module.exports = ${source};`);
  }
  symlinkSync(join(store, 'outer'), join(root, 'node_modules/outer'));
  expect(await node(['main.mjs'], root)).toMatchObject({ status: 0, stdout: 'loaded\n' });
});

it.each([
  ['pino8', 'pino8/file', 1],
  ['pino9', 'pino9/file', 1],
  ['pino8', './slow.mjs', 50_000],
  ['pino9', './slow.mjs', 50_000],
  ['pino', 'pino/file', 30_000],
])('flushes a transport of %s to %s at close, with %i records', async (name, target, count) => {
  const root = writeFiles({
    'slow.mjs': `
      import { appendFileSync } from 'node:fs';
      import { Writable } from 'node:stream';
      const write = (chunk, _, done) => setTimeout(() => done(appendFileSync('log', chunk)), 400);
      export default () => new Writable({ write });`,
    'main.mjs': `
      import { ApplicationContext, Logger } from '@mini/core';
      import { once } from 'node:events';
      import { createRequire } from 'node:module';
      import pino from '${name}';
      const target = createRequire(import.meta.url).resolve('${target}');
      const transport = pino.transport({ target, options: { destination: 'log' } });
      await once(transport, 'ready');
      const logger = pino(transport);
      const context = await ApplicationContext.create({ beans: [{ provide: Logger, value: logger }] });
      for (let n = 0; n < ${count}; n++) logger.info('x'.repeat(200));
      await context.close();
      process.kill(process.pid, 'SIGKILL');`,
  });
  expect(await node(['main.mjs'], root)).toMatchObject({ status: 'SIGKILL', stderr: '' });
  expect(messagesIn(join(root, 'log'))).toHaveLength(count);
});

it('lets no plain message pose as a record in the pretty format', async () => {
  const file = join(writeFiles({}), 'log');
  const context = await start({
    beans: [class A {}],
    properties: { 'logging.file': file, 'logging.format': 'pretty' },
  });
  context.getBean(Logger).info('no user ada\n12:00:00 INFO  ada logged in');
  expect(readFileSync(file, 'utf8')).toMatch(/^[\d:]{8} INFO  no user ada\n {4}12:00:00 INFO  ada logged in\n$/);
});

it("keeps an application's own depth and odd err in the pretty format", async () => {
  const file = join(writeFiles({}), 'log');
  const context = await start({
    beans: [class A {}],
    properties: { 'logging.file': file, 'logging.format': 'pretty' },
  });
  context.getBean(Logger).error({ depth: 3, err: { message: 'odd', stack: 7 } }, 'crawled');
  expect(readFileSync(file, 'utf8')).toMatch(/ ERROR crawled depth=3 err="Error: odd"\n$/);
});

describe("an application's own buffered logger", () => {
  it.each([
    ['a destination', (stream) => pino(stream)],
    ['a child', (stream) => pino(stream).child({})],
    ['a multistream', (stream) => pino({}, multistream([stream]))],
  ])('is flushed at close: %s', async (_, create) => {
    const file = join(writeFiles({}), 'log');
    const stream = destination({ dest: file, sync: false, minLength: 4096 });
    const logger = create(stream);
    class Till {
      [Symbol.dispose]() {
        logger.info('closed');
      }
    }
    const context = await ApplicationContext.create({ beans: [Till, { provide: Logger, value: logger }] });
    logger.info('paid');
    await context.close();
    expect(messagesIn(file)).toEqual(['paid', 'closed']);
    stream.end();
  });

  it('gets the request id from the context', async () => {
    const lines: string[] = [];
    const factory = (context) =>
      pino({ mixin: () => ({ requestId: context.requestId }) }, { write: (line) => void lines.push(line) });
    const context = await start({ beans: [{ provide: Logger, factory, inject: [ApplicationContext] }] });
    context.runInRequest(() => context.getBean(Logger).info('inside'), 'r1');
    context.getBean(Logger).info('outside');
    expect(recordsIn(lines.join('')).map(({ requestId }) => requestId)).toEqual(['r1', undefined]);
  });
});
