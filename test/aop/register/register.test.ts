import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { repository, run, writeFiles } from '../../support/disk.js';
import { logging, NODES, observe, REGISTER } from '../../support/register.js';

const FILES = {
  'package.json': '{ "type": "module" }',
  'shop/stock.js': `export class Stock { take(count) { return this.count() - count; } count() { return 5; } }`,
  'main.js': `import { Stock } from './shop/stock.js'; console.log(new Stock().take(2));`,
};
const STORE = {
  'beans/store.js': `import { CacheStore } from '@mini/aop'; import { Bean, Configuration } from '@mini/core';
        export const values = new Map();
        export class Stores { store() { return values; } }
        Bean({ provides: CacheStore })(Stores.prototype, 'store'); Configuration()(Stores);`,
};
const CALLS = ['shop.Stock.count', 'shop.Stock.take'];
const application = (properties, files = {}) =>
  writeFiles({ ...FILES, ...(properties === undefined ? {} : { 'application.properties': properties }), ...files });

describe.each(NODES)('@mini/aop/register on Node %s', (_, node) => {
  const start = (properties, files = {}, entry = 'main.js') =>
    observe(node, [...REGISTER, entry], application(properties, files));

  describe('finds packages', () => {
    it("under the entry script's folder, and advises self-calls", async () => {
      expect(await start(logging())).toMatchObject({
        status: 0,
        calls: CALLS,
        printed: ['3'],
        warnings: [],
        stderr: '',
      });
    });

    it.each([
      ['application.properties', '.'],
      ['bin/application.properties', '..'],
    ])('under aop.root, which starts from %s', async (path, root) => {
      const files = { [path]: `${logging()}aop.root=${root}`, 'bin/start.js': `import '../main.js';` };
      expect(await start(undefined, files, 'bin/start')).toMatchObject({ calls: CALLS, warnings: [] });
    });

    it('behind a link, in a folder with an awkward name', async () => {
      const files = Object.entries(FILES).map(([path, text]) => [`it's #1 é/${path}`, text]);
      const root = writeFiles({
        ...Object.fromEntries(files),
        'application.properties': `${logging()}aop.root=current`,
      });
      symlinkSync(join(root, "it's #1 é"), join(root, 'current'));
      expect(await observe(node, [...REGISTER, 'current/main.js'], root)).toMatchObject({ calls: CALLS });
    });
  });

  describe('stops the process', () => {
    it.each([
      ['POINTCUT_SYNTAX', logging('execution(')],
      ['UNKNOWN_KEY', `${logging()}aspect.log.levl=info`],
      ['FILE_NOT_FOUND', `${logging()}aop.root=nowhere`],
      ['CLASS_NOT_FOUND', 'aspect.a.pointcut=bean(*)\naspect.a.class=shop.Audit'],
    ])('before the entry script runs, for %s', async (code, properties) => {
      const stderr = expect.stringMatching(new RegExp(`${code} +application.properties`));
      expect(await start(properties)).toMatchObject({ status: 1, printed: [], stderr });
    });

    it.each([
      ['ASYNC_ADVICE.*shop.Stock.take', 'aspect.a.pointcut=within(shop.*)\naspect.a.use=retry', ''],
      ['FROZEN_BEAN.*shop.Stock', logging(), 'Object.freeze(Stock.prototype);'],
    ])('as a class loads, for %s', async (message, properties, more) => {
      const outcome = await start(properties, {
        'shop/stock.js': FILES['shop/stock.js'] + more,
        'main.js': `console.log('before'); await import('./shop/stock.js'); console.log('after');`,
      });
      expect(outcome).toMatchObject({
        status: 1,
        printed: ['before'],
        stderr: expect.stringMatching(RegExp(message, 's')),
      });
    });

    it('for a pointcut that matches nothing, under aop.strict', async () => {
      const outcome = await start(`${logging('within(shops.*)')}aop.strict=true`);
      expect(outcome).toMatchObject({ status: 1, stderr: expect.stringContaining('POINTCUT_NO_MATCH') });
    });

    it("under aop.strict only after the application's own exit listeners", async () => {
      const outcome = await start(`${logging('within(shops.*)')}aop.strict=true`, {
        'main.js': `${FILES['main.js']} process.on('exit', () => console.log('cleaned up'));`,
      });
      expect(outcome).toMatchObject({ status: 1, printed: ['3', 'cleaned up'] });
    });

    it('for a fault in a component that the application scans, if it is not just a missing bean', async () => {
      const outcome = await start('scanPackage=shop\naspect.a.pointcut=within(shop.*)\naspect.a.use=retry', {
        'shop/stock.js': `import { Service } from '@mini/core'; ${FILES['shop/stock.js']} Service()(Stock);`,
      });
      expect(outcome).toMatchObject({ status: 1, printed: [], stderr: expect.stringContaining('ASYNC_ADVICE') });
    });

    it('with a module that ends too early, and says whose line Node shows', async () => {
      const { stderr } = await start(logging(), { 'shop/stock.js': 'export class Stock {' });
      expect(stderr).toMatch(/stock.js.*something above is left open.*SyntaxError/s);
    });

    it('that requires it without --import', async () => {
      const outcome = await observe(node, ['--require', '@mini/aop/register', 'main.js'], application(logging()));
      expect(outcome).toMatchObject({ status: 1, stderr: expect.stringMatching(/NOT_REGISTERED.*--import/s) });
    });
  });

  describe('in NODE_OPTIONS', () => {
    const SPAWNS = `require('./spawn.cjs');`;
    const LOADS = `import('../../main.js');`;
    const STRICT = `${logging()}aop.strict=true`;
    const viaTool = (source, properties) => {
      const root = application(properties, {
        'node_modules/tool/cli.cjs': source,
        'node_modules/tool/spawn.cjs': `require('node:child_process').spawn(process.execPath, ['main.js'], { stdio: 'inherit' });`,
      });
      return observe(node, ['node_modules/tool/cli.cjs'], root, { NODE_OPTIONS: REGISTER.join(' ') });
    };

    it('neither stops nor warns a tool that starts the application, as npm does', async () => {
      expect(await viaTool(SPAWNS, STRICT)).toMatchObject({ status: 0, calls: CALLS, warnings: [] });
    });

    it('warns once of no aspect', async () => {
      expect((await viaTool(SPAWNS, undefined)).warnings).toEqual([expect.stringMatching(/^NO_ASPECTS/)]);
    });

    it('advises an application that a tool loads into its own process', async () => {
      expect(await viaTool(LOADS, `${STRICT}\naop.root=.`)).toMatchObject({ status: 0, calls: CALLS, warnings: [] });
    });

    it.each([
      ['aop.root', logging(), /^POINTCUT_NO_MATCH .*Set aop.root/s],
      ['aspect', undefined, /^NO_ASPECTS/],
    ])('warns such a tool that has no %s', async (_what, properties, warning) => {
      expect((await viaTool(LOADS, properties)).warnings).toEqual([expect.stringMatching(warning)]);
    });
  });

  it('gives its context through createRequire to an ES module that is itself required', async () => {
    const files = {
      'metrics.js': `import { createRequire } from 'node:module'; import { Timings } from '@mini/aop';
        const { context } = createRequire(import.meta.url)('@mini/aop/register');
        console.log(context.getBean(Timings).all().length);`,
      'main.cjs': `require('./metrics.js');`,
    };
    expect(await start(logging(), files, 'main.cjs')).toMatchObject({ status: 0, printed: ['0'] });
  });

  describe('warns', () => {
    it('of the missing flag, where only an import of its context starts it', async () => {
      const root = application(logging(), { 'main.js': `import '@mini/aop/register'; ${FILES['main.js']}` });
      expect((await observe(node, ['main.js'], root)).warnings).toEqual([expect.stringContaining('node --import')]);
    });

    it.each([
      ['of no properties file', undefined, /^NO_ASPECTS .*There is no application.properties/],
      ['of no aspect', 'logging.level=info', /^NO_ASPECTS application.properties.*declares no aspect/],
      [
        'of a pointcut that matches nothing',
        logging('within(shop.Stok)'),
        /^POINTCUT_NO_MATCH (?!.*inspect).*"shop.Stock"/s,
      ],
      ['of a class that no module exports', logging('within(shop.*) || within(Nope)'), /^CLASS_NOT_FOUND .*"Nope"/],
      ['of packages that nothing scans', `${logging()}scanPackage=shop`, /^NOT_SCANNED .*aop.scan/],
      ['of a port that nothing opens', `${logging()}management.port=0`, /^IGNORED_SETTING .*opens no port/],
    ])('%s', async (_what, properties, warning) => {
      expect(await start(properties)).toMatchObject({
        status: 0,
        printed: ['3'],
        warnings: [expect.stringMatching(warning)],
      });
    });

    it('of a root without classes, such as a bundle has', async () => {
      const { warnings } = await start(logging(), { 'main.js': 'class Stock { take() {} }' });
      expect(warnings).toEqual([expect.stringMatching(/^POINTCUT_NO_MATCH .*has exported a class.*aop.root/s)]);
    });

    it("of a function in an exported instance's field", async () => {
      const { warnings } = await start(logging(), {
        'shop/stock.js': `${FILES['shop/stock.js']} class Shelf { fill = () => {}; } export const shelf = new Shelf();`,
      });
      expect(warnings).toEqual([expect.stringMatching(/^FUNCTION_FIELD shop.Shelf.fill/)]);
    });

    it('of nothing else when the application crashes before it has started', async () => {
      expect(await start(logging(), { 'main.js': 'throw new Error();' })).toMatchObject({ status: 1, warnings: [] });
    });

    it('of nothing while the entry script waits to import the rest', async () => {
      const main = `await new Promise((done) => setTimeout(done, 2200)); await import('./app.js');`;
      const outcome = await start(logging(), { 'main.js': main, 'app.js': FILES['main.js'] });
      expect(outcome).toMatchObject({ calls: CALLS, warnings: [] });
    });

    it('while a server is running, and leaves its signals alone', async () => {
      const cwd = application(logging('within(shops.*)'), {
        'main.js': `${FILES['main.js']} setInterval(() => {}, 1000);`,
      });
      const child = spawn(node, [...REGISTER, 'main.js'], { cwd });
      onTestFinished(() => void child.kill('SIGKILL'));
      let output = '';
      child.stdout.on('data', (chunk) => (output += chunk));
      await vi.waitFor(() => expect(output).toContain('POINTCUT_NO_MATCH'), 25_000);
      child.kill('SIGTERM');
      expect(await once(child, 'exit')).toEqual([null, 'SIGTERM']);
    });
  });

  it.each(['', 'process.exit();'])('flushes its records when the process ends %s', async (ending) => {
    const root = application(`${logging('within(shop.*) || within(Nope)')}logging.async=true\nlogging.file=app.log`, {
      'main.js': FILES['main.js'] + ending,
    });
    expect(await run(node, [...REGISTER, 'main.js'], root)).toMatchObject({ status: 0 });
    expect(readFileSync(join(root, 'app.log'), 'utf8')).toMatch(/Stock.count.*Stock.take.*CLASS_NOT_FOUND/s);
  });

  it("masks by the parameter names of a method that a subclass overrides, and keeps a method's looks", async () => {
    const { records, printed } = await start(logging(), {
      'shop/stock.js': 'export class Login { async check(name, password) {} }',
      'shop/staff.js': `import { Login } from './stock.js'; export class Staff extends Login { check(...args) {} }`,
      'main.js': `import { Staff } from './shop/staff.js'; import { Login } from './shop/stock.js';
        new Staff().check('ann', 'hunter2');
        const { check } = Login.prototype;
        console.log(check.name, check.length, check.constructor.name, Object.keys(Login.prototype).length);`,
    });
    expect(records).toMatchObject([{ args: ['ann', '***'] }]);
    expect(printed).toEqual(['check 2 AsyncFunction 0']);
  });

  it('switches aspects through its context, and takes them off when that closes', async () => {
    const { calls, printed } = await start(logging('execution(* count(..))'), {
      'main.js': `import { Aspects } from '@mini/aop'; import { context } from '@mini/aop/register';
        import { Stock } from './shop/stock.js';
        const aspects = context.getBean(Aspects);
        for (const step of [() => aspects.disable('log'), () => aspects.enable('log'), () => context.close()]) {
          await step();
          console.log(new Stock().count());
        }`,
    });
    expect([calls, printed]).toEqual([['shop.Stock.count'], ['5', '5', '5']]);
  });

  it('retries on an error that is named with its package, and caches by decorator', async () => {
    const retry =
      'aspect.r.pointcut=execution(* take(..))\naspect.r.use=retry\naspect.r.on=shop.Busy\naspect.r.delay=1ms';
    const outcome = await start(retry, {
      'shop/stock.js': `import { Cacheable } from '@mini/aop';
        export class Busy extends Error {}
        export class Stock { calls = 0; async take() { if (++this.calls < 3) throw new Busy(); return this.calls; } }
        export class Prices { calls = 0; get() { return ++this.calls; } } Cacheable()(Prices);`,
      'main.js': `import { Prices, Stock } from './shop/stock.js';
        const prices = new Prices(); console.log(await new Stock().take(), prices.get(), prices.get());`,
    });
    expect(outcome).toMatchObject({ printed: ['3 1 1'], warnings: [] });
  });

  it.each([
    ['', 'ann 1,ann 2,bob 3', 0],
    ['aspect.c.shared=false', 'ann 1,ann 1,bob 2', 0],
    ['aspect.c.shared=true', 'ann 1,ann 1,ann 1', 2],
  ])('with a CacheStore and "%s", gives %s', async (shared, results, keys) => {
    const cache = 'aop.scan=beans\naspect.c.pointcut=execution(* find(..))\naspect.c.use=cache\n';
    const logged = 'aspect.t.pointcut=execution(* shop..*(..))\naspect.t.use=timing\n';
    const { printed, records } = await start(cache + logged + shared, {
      ...STORE,
      'shop/profile.js': `let loads = 0;
        export class Row { constructor(text) { this.text = text; } toString() { return this.text; } }
        export class Profile { constructor(user) { this.user = user; } async find() { return new Row(this.user + ' ' + ++loads); } }`,
      'main.js': `import { values } from './beans/store.js'; import { Profile } from './shop/profile.js';
        const ann = new Profile('ann');
        console.log([await ann.find(), await ann.find(), await new Profile('bob').find()].join() + ';' + values.size);`,
    });
    expect(printed).toEqual([`${results};${keys}`]);
    expect(records.map(({ msg }) => msg)).toEqual(
      shared ? [] : [expect.stringContaining('Set aspect.c.shared to true')],
    );
  });

  it('keeps two classes of one name out of the CacheStore, and says so', async () => {
    const cache = 'aop.scan=beans\naspect.c.pointcut=execution(* find(..))\naspect.c.use=cache\naspect.c.shared=true';
    const repository = (rows) =>
      `class Repository { async find() { return '${rows}'; } } export default new Repository();`;
    const { printed, records } = await start(cache, {
      ...STORE,
      'shop/users.js': repository('users'),
      'shop/orders.js': repository('orders'),
      'main.js': `import users from './shop/users.js'; import orders from './shop/orders.js';
        console.log(await users.find(), await orders.find());`,
    });
    expect([printed, records[0].msg]).toEqual([
      ['users orders'],
      expect.stringContaining('several classes with one name'),
    ]);
  });

  it('answers with a fallback that the same pointcuts cover', async () => {
    const on = (name, use) => `aspect.${name}.pointcut=target(shop.Rates)\naspect.${name}.use=${use}\n`;
    const { printed } = await start(`${on('c', 'cache')}${on('f', 'fallback')}aspect.f.method=recover`, {
      'shop/rates.js': `export class Base { recover(error, code) { return error.message + ' ' + code; } }
        export class Rates extends Base { async latest(code) { throw new Error('no rate for'); } }`,
      'main.js': `import { Rates } from './shop/rates.js'; console.log(await new Rates().latest('EUR'));`,
    });
    expect(printed).toEqual(['no rate for EUR']);
  });

  it('advises a method once that a mixin has copied from another class', async () => {
    const { calls } = await start(logging(), {
      'shop/shelf.js': `import { Stock } from './stock.js'; export class Shelf {} Shelf.prototype.count = Stock.prototype.count;`,
      'main.js': `import { Shelf } from './shop/shelf.js'; new Shelf().count();`,
    });
    expect(calls).toEqual(['shop.Shelf.count']);
  });

  describe("runs the application's own aspects", () => {
    const audit = (body) => ({
      'shop/audit.js': `import { Stock } from './stock.js'; export class Audit { before(call) { ${body} } }`,
    });
    const AUDIT = 'aspect.audit.pointcut=within(shop.*)\naspect.audit.class=shop.Audit';

    it('on classes that they import, and not on themselves', async () => {
      const { printed } = await start(AUDIT, audit('console.log(call.beanName, call.signature);'));
      expect(printed).toEqual(['stock shop.Stock.take', 'stock shop.Stock.count', '3']);
    });

    it('and stops one that calls what it advises', async () => {
      expect((await start(AUDIT, audit('new Stock().count();'))).stderr).toContain('keeps calling shop.Stock.count');
    });

    it('and lets one start a worker thread as it is built', async () => {
      const { status, printed } = await start(AUDIT, {
        'shop/audit.js': `import { Worker } from 'node:worker_threads';
          export class Audit { worker = new Worker('./sink.js'); before() {} }`,
        'sink.js': `console.log('sink');`,
      });
      expect([status, printed.toSorted()]).toEqual([0, ['3', 'sink']]);
    });

    it('and finds decorated ones, and a transaction manager, in aop.scan', async () => {
      const outcome = await start('aop.scan=aspects', {
        'aspects/beans.js': `import { Aspect, Before, TransactionManager } from '@mini/aop';
          import { Component } from '@mini/core';
          export class Audit { note(call) { console.log(call.signature); } }
          Before('bean(*)')(Audit.prototype, 'note', Object.getOwnPropertyDescriptor(Audit.prototype, 'note'));
          Aspect()(Audit);
          export class Manager extends TransactionManager {
            async begin() { console.log('begin'); return {}; } async commit() { console.log('commit'); } async rollback() {}
          }
          Component()(Manager);`,
        'shop/stock.js': `import { Transactional } from '@mini/aop';
          export class Stock { async take() { return 3; } } Transactional()(Stock);`,
        'main.js': `import { Stock } from './shop/stock.js'; console.log(await new Stock().take());`,
      });
      expect(outcome).toMatchObject({ printed: ['shop.Stock.take', 'begin', 'commit', '3'], warnings: [] });
    });

    it('and logs what fails after a commit, for a manager that is used only through run', async () => {
      const { records, stderr } = await start(`${logging('within(Manager)')}aop.scan=aspects`, {
        'aspects/beans.js': `import { TransactionManager } from '@mini/aop';
          import { Component } from '@mini/core';
          export class Manager extends TransactionManager { async begin() { return {}; } async commit() {} async rollback() {} }
          Component()(Manager);`,
        'main.js': `import { context } from '@mini/aop/register';
          const manager = context.getBean('manager');
          await manager.run(() => manager.afterCommit(() => { throw new Error('no mail'); }));`,
      });
      expect(records).toContainEqual(expect.objectContaining({ err: expect.objectContaining({ message: 'no mail' }) }));
      expect(stderr).toBe('');
    });
  });

  describe.each(['proxy', 'inline'])('beside a context that weaves by %s', (weaving) => {
    const scanned = (source, main) => ({
      'shop/stock.js': `import { Service } from '@mini/core'; ${source} Service()(Stock);`,
      'main.js': `import { ApplicationContext } from '@mini/core'; process.env.SHELF = 'top'; ${main}`,
    });
    const properties = `${logging()}aop.weaving=${weaving}\nscanPackage=shop\n`;

    it('advises each call once, and leaves the scan to that context', async () => {
      const files = scanned(
        `console.log(process.env.SHELF); ${FILES['shop/stock.js']}`,
        `const stock = (await ApplicationContext.create()).getBean('stock');
        stock.take(2); new stock.constructor().take(2);`,
      );
      expect(await start(properties, files)).toMatchObject({
        calls: [...CALLS, ...CALLS],
        printed: ['top'],
        warnings: [],
      });
    });

    it('still applies the aspects that the context lacks', async () => {
      const files = scanned(
        FILES['shop/stock.js'],
        `const properties = { scanPackage: 'shop', 'aop.weaving': '${weaving}',
          'aspect.time.pointcut': 'bean(stock)', 'aspect.time.use': 'timing' };
        (await ApplicationContext.create({ config: [], properties })).getBean('stock').count();`,
      );
      expect((await start(logging(), files)).calls).toEqual(['shop.Stock.count']);
    });

    it('leaves a bean to the context that has its transaction manager', async () => {
      const files = scanned(
        `import { Transactional } from '@mini/aop'; export class Stock { async take() {} } Transactional()(Stock);`,
        `import { TransactionManager } from '@mini/aop';
        class Manager extends TransactionManager {
          async begin() { console.log('begin'); return {}; } async commit() {} async rollback() {}
        }
        await (await ApplicationContext.create({ beans: [Manager] })).getBean('stock').take();`,
      );
      expect(await start(properties, files)).toMatchObject({
        printed: ['begin'],
        calls: ['shop.Stock.take'],
        warnings: [],
      });
    });
  });
});

it('prints the call tree of examples/existing-app', async () => {
  const { status, stdout } = await run('npm', ['start'], join(repository, 'examples/existing-app'), { NO_COLOR: '1' });
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /→ OrderService.place\("tea", 2, "\*\*\*"\)\n.*  → createStock.take.*\n.*    → createStock.countOf/,
  );
  expect(stdout).toContain('→ payments.charge("***", 6)');
  expect(stdout).toContain('201 {"id":1,"item":"tea"}');
});

it.each([
  ['execution(* shop.Stock.*(..))', ['Shelf.count', 'Shelf.take']],
  ['within(shop.*)', ['Shelf.take']],
  ['!within(shop.*)', ['Shelf.count', 'Shelf.fill']],
  ['target(Stock) && execution(* fill(..))', ['Shelf.fill']],
  ['(bean(none) || bean(shelf)) && execution(* fill(..))', ['Shelf.fill']],
  ['file(other/*) && filling()', ['Shelf.fill']],
  ['public .* other.Shelf.fill(.*)', ['Shelf.fill']],
])('reaches a subclass in another package with %s', async (pointcut, expected) => {
  const root = application(`${logging(pointcut)}pointcut.filling=execution(* Shelf.fill(..))`, {
    'other/shelf.js': `import { Stock } from '../shop/stock.js'; export class Shelf extends Stock { count() {} fill() {} }`,
    'main.js': `import { Shelf } from './other/shelf.js'; new Shelf().take(); new Shelf().fill();`,
  });
  const { calls } = await observe(process.execPath, [...REGISTER, 'main.js'], root);
  expect(calls).toEqual(expected.map((name) => `other.${name}`));
});
