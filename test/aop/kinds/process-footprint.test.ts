import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { mini, node, repository, run, writeFiles } from '../../support/disk.js';

const WORK = `
  import { Cacheable, CacheEvict, CircuitBreaker, ConcurrencyLimit, Timeout } from '@mini/aop';
  import { Service } from '@mini/core';

  export class Work {
    async cached(key) { return key; }
    async hung(key) { await new Promise(() => {}); }
    async evict(key) {}
    async guarded() { throw new Error('down'); }
    async limited() { await new Promise(() => {}); }
    async timed(step) { return step(); }
    async patient(step) { return step(); }
  }
  Cacheable({ name: 'work', ttl: '1h' })(Work.prototype, 'cached');
  Cacheable()(Work.prototype, 'hung');
  CacheEvict({ name: 'work' })(Work.prototype, 'evict');
  CircuitBreaker({ window: 1, openFor: '1h' })(Work.prototype, 'guarded');
  ConcurrencyLimit({ concurrency: 1, queue: 1 })(Work.prototype, 'limited');
  Timeout({ after: '1h' })(Work.prototype, 'timed');
  Timeout({ after: '2h' })(Work.prototype, 'patient');
  Service()(Work);`;

/** Runs plain JavaScript that has `work`, and gives the last line that it prints. */
async function script(body: string, flags: string[] = []) {
  const root = writeFiles({
    'work.js': WORK,
    'main.js': `
      import { ApplicationContext } from '@mini/core';
      import { Work } from './work.js';
      const context = await ApplicationContext.create({ beans: [Work] });
      const work = context.getBean(Work);
      const code = (call) => call.catch((error) => error.code);
      ${body}`,
  });
  const result = await node([...flags, 'main.js'], root);
  expect(result).toMatchObject({ status: 0, stderr: '' });
  return result.stdout.trim().split('\n').at(-1);
}

it('lets the process end without close(), and tells a caller whose work can never finish', async () => {
  const printed = await script(`
    await work.cached(1);
    await code(work.guarded());
    const hang = () => code(work.timed(() => new Promise(() => {})));
    console.log(await work.timed(() => 'done'), await hang(), await work.patient(hang));`);
  expect(printed).toBe('done CALL_TIMEOUT CALL_TIMEOUT');
});

it.each([
  ['a million distinct keys', 'work.cached(index)', 1e6],
  ['a million calls at an open circuit', 'code(work.guarded())', 1e6],
  ['a million calls past the queue', 'code(work.limited())', 1e6],
  ['loads that never end', 'void (work.hung(index), (skipped += 1000))', 5e4],
  ['calls that finish in time', 'work.timed(() => index)', 2e5],
])('keeps the heap flat through %s', { timeout: 180_000 }, async (_, call, count) => {
  const body = `
    // Stack traces would take most of the time.
    Error.stackTraceLimit = 0;
    let skipped = 0;
    const now = performance.now.bind(performance);
    performance.now = () => now() + skipped;
    void work.limited();
    void work.limited();
    async function heapAfter(from, to) {
      for (let index = from; index < to; index++) await ${call};
      gc();
      return process.memoryUsage().heapUsed;
    }
    const before = await heapAfter(-10_000, 0);
    console.log((await heapAfter(0, ${count})) - before);`;
  expect(Number(await script(body, ['--expose-gc']))).toBeLessThan(1_000_000);
});

it('does not keep a prototype bean alive for its cached values', async () => {
  const body = `
    const other = await ApplicationContext.create({ beans: [{ class: Work, scope: 'prototype' }], properties: { 'aop.weaving': 'inline' } });
    const first = new WeakRef(other.getBean(Work));
    await first.deref().cached(1);
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    console.log(String(first.deref()), await other.getBean(Work).cached('open'));`;
  expect(await script(body, ['--expose-gc'])).toBe('undefined open');
});

it.each([
  ['no cache', 'Timeout({ after: 1000 })', false],
  ['a cache', 'Cacheable()', true],
])('loads lru-cache only on use: with %s', async (_, decorator, isLoaded) => {
  const root = writeFiles({
    'main.js': `
      import { Session } from 'node:inspector';
      import { Cacheable, Timeout } from '@mini/aop';
      import { ApplicationContext } from '@mini/core';
      class Work { async run() {} }
      ${decorator}(Work.prototype, 'run');
      await (await ApplicationContext.create({ beans: [Work] })).getBean(Work).run();
      const session = new Session();
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
      session.post('Debugger.enable');`,
  });
  const { status, stdout } = await node(['main.js'], root);
  expect([status, stdout.includes('/lru-cache/')]).toEqual([0, isLoaded]);
});

it("caches a synchronous method of a factory's bean", async () => {
  const root = writeFiles({
    'main.js': `
      import { Cacheable } from '@mini/aop';
      import { ApplicationContext } from '@mini/core';
      class Counter { calls = 0; next() { return ++this.calls; } }
      Cacheable()(Counter.prototype, 'next');
      const context = await ApplicationContext.create({ beans: [{ provide: 'counter', factory: () => new Counter() }] });
      console.log(String([context.getBean('counter').next(), context.getBean('counter').next()]));`,
  });
  expect(await node(['main.js'], root)).toMatchObject({ status: 0, stdout: expect.stringContaining('1,1') });
});

it('caches in a bundle that has no node_modules', async () => {
  const root = writeFiles({
    'work.js': WORK,
    'main.js': `
      import { aop } from '@mini/aop';
      import { ApplicationContext } from '@mini/core';
      import { Work } from './work.js';
      const context = await ApplicationContext.create({ beans: [Work], extensions: [aop()] });
      console.log(await context.getBean(Work).cached('tea'));`,
  });
  const elsewhere = writeFiles({}, tmpdir());
  const banner = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
  const flags = ['--bundle', '--platform=node', '--format=esm', '--keep-names', `--banner:js=${banner}`];
  const esbuild = join(repository, 'node_modules/.bin/esbuild');
  expect(await run(esbuild, ['main.js', ...flags, `--outfile=${elsewhere}/main.mjs`], root)).toMatchObject({
    status: 0,
  });
  expect(await node(['main.mjs'], elsewhere)).toMatchObject({ status: 0, stdout: expect.stringContaining('tea') });
});

it('shows each kind in mini inspect', async () => {
  const root = writeFiles({
    'package.json': '{ "type": "module" }',
    'app/work.js': WORK,
    'application.properties': 'scanPackage=app\n',
  });
  const { status, stdout, stderr } = await mini(['inspect'], root);
  expect(status, stderr).toBe(0);
  for (const kind of ['cache', 'cache-evict', 'circuit-breaker', 'limit', 'timeout'])
    expect(stdout).toMatch(new RegExp(`\\s${kind}\\s`));
});
