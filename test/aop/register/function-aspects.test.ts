import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../support/disk.js';
import { logging, NODES, observe, REGISTER } from '../../support/register.js';

const using = (use, options: Record<string, unknown> = {}, pointcut = 'module(services/**)') =>
  Object.entries({ pointcut, use, ...options })
    .map(([key, value]) => `aspect.${use}.${key}=${String(value)}\n`)
    .join('');

/** One function in each kind of place, all called `run`, and an entry script that hands each to `use`. */
const everywhere = (body, use, sibling = '') => ({
  'services/all.js': `export const state = { calls: 0 }; const work = async (n) => { ${body} };
    export async function run(n) { return work(n); }
    ${sibling && `function ${sibling}`}
    export const object = { async run(n) { return work(n); }, ${sibling} };
    export class Type { static async run(n) { return work(n); } ${sibling && `static ${sibling}`} run = async (n) => work(n); ${sibling} }
    export const create = () => ({ run: async (n) => work(n), ${sibling} });`,
  'main.js': `import { create, object, run, state, Type } from './services/all.js';
    for (const each of [run, object.run, Type.run, new Type().run, create().run]) {
      state.calls = 0;
      console.log(String(await (${use})(each)));
    }`,
});
const RUN = 'module(services/**) && execution(* run(..))';
const five = (text) => Array(5).fill(text);

describe.each(NODES)('aspects on functions, on Node %s', (_, node) => {
  const start = (properties, files) =>
    observe(
      node,
      [...REGISTER, 'main.js'],
      writeFiles({ 'package.json': '{ "type": "module" }', 'application.properties': properties, ...files }),
    );
  const codeOf = '(f) => f().catch((error) => error.code)';

  it.each([
    ['retry', { delay: '1ms' }, 'if (++state.calls < 3) throw new Error(); return state.calls;', '(f) => f()', '3'],
    ['cache', {}, 'return ++state.calls;', 'async (f) => [await f(1), await f(1), await f(2)]', '1,1,2'],
    [
      'timeout',
      { after: '10ms' },
      'await new Promise((done) => setTimeout(done, 2000).unref());',
      `async (f) => { setTimeout(() => {}, 50); return (${codeOf})(f); }`,
      'CALL_TIMEOUT',
    ],
    [
      'limit',
      { concurrency: 1 },
      'const open = ++state.calls; await null; state.calls--; return open;',
      '(f) => Promise.all([f(), f()])',
      '1,1',
    ],
    [
      'circuit-breaker',
      {},
      'throw new Error();',
      `async (f) => { let code; for (let i = 0; i < 101; i++) code = await (${codeOf})(f); return code; }`,
      'CIRCUIT_OPEN',
    ],
  ])('%s acts on each kind of function', async (use, options, body, call, result) => {
    const outcome = await start(using(use, options, RUN), everywhere(body, call));
    expect(outcome).toMatchObject({ status: 0, printed: five(result), warnings: [] });
  });

  it('a fallback answers with the function beside it, without its aspects', async () => {
    const files = everywhere(
      `throw new Error('down');`,
      '(f) => f(7)',
      'recover(error, n) { return error.message + n; }',
    );
    const outcome = await start(
      using('fallback', { method: 'recover' }, RUN) + logging('module(**) && execution(* recover(..))'),
      files,
    );
    expect(outcome.printed).toEqual(five('down7'));
    expect(outcome.calls.filter((signature) => signature.endsWith('recover'))).toEqual([]);
  });

  it("a fallback may be a subclass's, or a member that names a function of the module", async () => {
    const { printed } = await start(using('fallback', { method: 'recover' }, RUN), {
      'services/repo.js': `function recover() { return 'module'; }
        export const repo = { run() { throw new Error(); }, recover };
        export class Base { static run() { throw new Error(); } static recover() { return 'base'; } }
        export class Sub extends Base { static recover() { return 'sub'; } }`,
      'main.js': `import { Base, repo, Sub } from './services/repo.js'; const { run } = repo;
        console.log(repo.run(), run(), Base.run(), Sub.run());`,
    });
    expect(printed).toEqual(['module module base sub']);
  });

  it('a fallback of a closure is that of the same call of the factory', async () => {
    const { printed } = await start(using('fallback', { method: 'recover' }, RUN), {
      'services/repo.js': `export async function create(user) {
        function recover() { return user; }
        await null;
        return { run() { throw new Error(); }, recover }; }`,
      'main.js': `import { create } from './services/repo.js';
        for (const { run } of await Promise.all([create('ann'), create('bob')])) console.log(run());`,
    });
    expect(printed).toEqual(['ann', 'bob']);
  });

  it.each([
    ['INVALID_VALUE.*no such method', using('fallback', { method: 'recover' }), 'export function run() {}'],
    ['ASYNC_ADVICE.*services.create.run', using('retry', {}, RUN), 'export const create = () => ({ run() {} });'],
    ['ASYNC_ADVICE.*generator', using('retry'), 'export async function* run() {}'],
  ])('the process stops as the module loads, for %s', async (message, properties, source) => {
    const outcome = await start(properties, {
      'services/a.js': source,
      'main.js': `import './services/a.js'; console.log('started');`,
    });
    expect(outcome).toMatchObject({ status: 1, printed: [], stderr: expect.stringMatching(RegExp(message, 's')) });
  });

  it("the process stops as an instance is made, for a fault in a field's wrapped function", async () => {
    const outcome = await start(using('retry', {}, RUN), {
      'services/a.js': 'const wrap = (f) => f; export class A { run = wrap(() => {}); }',
      'main.js': `import { A } from './services/a.js'; new A(); console.log('started');`,
    });
    expect(outcome).toMatchObject({ status: 1, printed: [], stderr: expect.stringContaining('ASYNC_ADVICE') });
  });

  it("a class's decorator still covers only its methods", async () => {
    const { printed } = await start(using('timing'), {
      'services/a.js': `import { Cacheable } from '@mini/aop'; let calls = 0;
        export class A { get() { return ++calls; } static next() { return ++calls; } } Cacheable()(A);`,
      'main.js': `import { A } from './services/a.js'; const a = new A(); console.log(a.get(), a.get(), A.next(), A.next());`,
    });
    expect(printed).toEqual(['1 1 2 3']);
  });

  it('the cache keeps apart closures, instances, and the objects that a function reads as this', async () => {
    const { printed } = await start(using('cache', {}, 'module(services/**) && execution(* find(..))'), {
      'services/repo.js': `let loads = 0;
        export const createRepo = (name) => ({ find: (id) => name + id });
        export class Repo { constructor(name) { this.name = name; } find = (id) => this.name + id; }
        export class Model { static find(id) { return this.name + id; } }
        export const text = { find() { return this.toUpperCase(); } };
        export function find(id) { return ++loads; }`,
      'main.js': `import * as all from './services/repo.js'; const { createRepo, find, Model, Repo } = all;
        class A extends Model {} class B extends Model {}
        const detached = [createRepo('a'), createRepo('b'), new Repo('c'), new Repo('d')].map((each) => each.find);
        console.log(...detached.map((each) => each(1)), A.find(1), B.find(1), find(1), all.find(1), ...['e', 'f'].map((each) => all.text.find.call(each)));`,
    });
    expect(printed).toEqual(['a1 b1 c1 d1 A1 B1 1 1 E F']);
  });

  it('cache-evict empties the cache of another function', async () => {
    const on = (name) => `module(services/**) && execution(* ${name}(..))`;
    const properties =
      using('cache', { name: 'items' }, on('find')) + using('cache-evict', { name: 'items' }, on('save'));
    const { printed } = await start(properties, {
      'services/items.js':
        'let loads = 0; export const find = async (id) => ++loads; export const save = async (id) => {};',
      'main.js': `import { find, save } from './services/items.js';
        console.log(await find(1), await find(1), await save(1), await find(1));`,
    });
    expect(printed).toEqual(['1 1 undefined 2']);
  });

  it('transactions, timing and tracing act on each kind of function', async () => {
    const files = everywhere('return 1;', '(f) => f()');
    const { printed } = await start(
      `aop.scan=beans\n${['transaction', 'timing', 'tracing'].map((use) => using(use, {}, RUN)).join('')}`,
      {
        ...files,
        'beans/beans.js': `import { TransactionManager } from '@mini/aop'; import { Component } from '@mini/core';
        import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
        export const spans = new InMemorySpanExporter();
        new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).register();
        export class Manager extends TransactionManager {
          async begin() { return {}; } async commit() { console.log('commit'); } async rollback() {}
        }
        Component()(Manager);`,
        'main.js': `${files['main.js']}
        import { Timings } from '@mini/aop'; import { context } from '@mini/aop/register'; import { spans } from './beans/beans.js';
        console.log(context.getBean(Timings).all().map(({ signature, count }) => signature + count).sort().join());
        console.log(spans.getFinishedSpans().length);`,
      },
    );
    const timed = ['Type.run2', 'all.run1', 'create.run1', 'object.run1'].map((name) => `services.${name}`).join();
    expect(printed).toEqual([...five(['commit', '1']).flat(), timed, '5']);
  });

  it('secrets are masked by the names of a function, its module and its parameters', async () => {
    const { records } = await start(logging('module(services/**)'), {
      'services/password.util.js': `export const hash = (value) => 1; export const issueToken = (id) => 'hunter2';
        export const create = () => ({ open({ user }, ...secrets) {} });`,
      'main.js': `import { create, hash, issueToken } from './services/password.util.js';
        hash('hunter2'); issueToken(1); create().open({ user: 'ann' }, 'hunter2', 'hunter2');`,
    });
    expect(records).toHaveLength(4);
    expect(JSON.stringify(records)).not.toContain('hunter2');
  });

  describe("the application's own advice", () => {
    const AUDIT = 'aspect.audit.pointcut=module(services/**)\naspect.audit.class=aspects.Audit';
    const FILES = {
      'services/stock.js': 'export const stock = { take(n) { return n; } }; export const count = (n) => n;',
      'main.js': `import { count, stock } from './services/stock.js'; console.log(stock.take(1), count(2));`,
    };
    const audit = (body) => ({
      ...FILES,
      'aspects/audit.js': `import { count, stock } from '../services/stock.js'; export class Audit { ${body} }`,
    });

    it('sees the call, and can change its arguments, on a module that it imports', async () => {
      const body = `around({ beanName, className, methodName, target, args, proceed }) {
        console.log(beanName, className, methodName, target === stock || target); return proceed([args[0] * 10]); }`;
      expect((await start(AUDIT, audit(body))).printed).toEqual([
        'stock services.stock take true',
        'stock services.stock count undefined',
        '10 20',
      ]);
    });

    it('does not run on its own static methods', async () => {
      const files = audit('static note(call) { console.log(call.methodName); } before(call) { Audit.note(call); }');
      expect((await start(AUDIT.replace('services/', ''), files)).printed).toEqual(['take', 'count', '1 2']);
    });

    it('is stopped if it calls what it advises', async () => {
      expect((await start(AUDIT, audit('before() { count(); }'))).stderr).toContain(
        'keeps calling services.stock.count',
      );
    });

    it.each([
      ['', ['services.stock.take', 'services.stock.count', '1 2'], []],
      [
        `import '../services/stock.js';`,
        ['1 2'],
        [/^MODULE_SKIPPED services.stock.js.*pointcut.early=module/s, /^POINTCUT_NO_MATCH/],
      ],
    ])('takes module(…) in a decorator, after "%s"', async (imports, printed, warnings) => {
      const outcome = await start('aop.scan=aspects', {
        ...FILES,
        'aspects/audit.js': `import { Aspect, Before } from '@mini/aop'; ${imports}
          export class Audit { static of() {} note(call) { console.log(call.signature); } }
          Before('module(services/**)')(Audit.prototype, 'note', Object.getOwnPropertyDescriptor(Audit.prototype, 'note'));
          Aspect()(Audit);`,
      });
      expect(outcome).toMatchObject({ printed, warnings: warnings.map((each) => expect.stringMatching(each)) });
    });
  });

  it('can be switched, stays right once a function is hot, and ends with the context', async () => {
    const { printed } = await start(using('timing'), {
      'services/sums.js': 'export const create = (base) => ({ add: (n) => base + n });',
      'main.js': `import { Aspects, Timings } from '@mini/aop'; import { context } from '@mini/aop/register';
        import { create } from './services/sums.js';
        const timings = context.getBean(Timings);
        let sum = 0;
        for (let n = 0; n < 2000; n++) sum += create(n).add(1);
        context.getBean(Aspects).disable('timing'); create(1).add(1);
        context.getBean(Aspects).enable('timing'); await context.close();
        console.log(sum, create(1).add(1), timings.all().map(({ count }) => count).join());`,
    });
    expect(printed).toEqual(['2001000 2 2000,2000']);
  });

  it("leaves module(…) to the flag in the application's own context", async () => {
    const outcome = await start(`${logging('module(shop/**)')}aop.strict=true\nscanPackage=shop`, {
      'shop/stock.js': `import { Service } from '@mini/core'; export class Stock { take = () => {}; } Service()(Stock);`,
      'main.js': `import { ApplicationContext } from '@mini/core'; (await ApplicationContext.create()).getBean('stock').take();`,
    });
    expect(outcome).toMatchObject({ status: 0, calls: ['shop.Stock.take'], warnings: [] });
  });
});
