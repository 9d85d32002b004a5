import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../support/disk.js';
import { logging, NODES, observe, REGISTER } from '../../support/register.js';

const SERVICES = 'execution(* *Service.*(..))';
const application = (properties, files) =>
  writeFiles({ 'package.json': '{ "type": "module" }', 'application.properties': properties, ...files });

describe.each(NODES)('what @mini/aop/register passes over, on Node %s', (_, node) => {
  const start = (properties, files, entry = 'main.js') =>
    observe(node, [...REGISTER, entry], application(properties, files));

  /** Expects one warning, and runs the application again with the pointcut that it suggests. */
  async function followAdvice(pointcut, files, warning) {
    const root = application(logging(pointcut), files);
    const { warnings } = await observe(node, [...REGISTER, 'main.js'], root);
    expect(warnings).toEqual([expect.stringMatching(warning)]);
    const suggested = /[wW]rite: (module\(.*)/.exec(warnings[0]!)![1];
    writeFileSync(join(root, 'application.properties'), logging(suggested));
    const outcome = await observe(node, [...REGISTER, 'main.js'], root);
    expect(outcome.warnings).toEqual([]);
    return [suggested, ...outcome.calls];
  }

  const MEMBERS = {
    'shop/stock/stock.js': `export class StockService { count() {} static of() {} take = async (a, { b }) => {}; size = (1 + 2); }`,
    'shop/orders.js': `export class OrderService { constructor(send) { this.send = send; this.place = function () {}; } }
      export class Other { static of() {} }`,
    'main.js': `import { StockService } from './shop/stock/stock.js'; import { OrderService, Other } from './shop/orders.js';
      new StockService().count(); StockService.of(); await new StockService().take(1, {}); new OrderService().place(); Other.of();`,
  };

  it('names static methods and function fields in one warning, whose pointcut reaches them', async () => {
    const warning =
      /^FUNCTION_FIELD .*over shop.stock.StockService.of, shop.stock.StockService.take, shop.OrderService.place\. Only/s;
    expect(await followAdvice(SERVICES, MEMBERS, warning)).toEqual([
      `module(shop/**) && ${SERVICES}`,
      ...['count', 'of', 'take'].map((name) => `shop.stock.StockService.${name}`),
      'shop.OrderService.place',
    ]);
  });

  it('keeps that a warning under aop.strict', async () => {
    const outcome = await start(`${logging(SERVICES)}aop.strict=true`, MEMBERS);
    expect(outcome).toMatchObject({ status: 0, warnings: [expect.stringMatching(/^FUNCTION_FIELD/)] });
  });

  it('gives one warning where those are all that a pointcut would match', async () => {
    const pointcut = 'within(Other) || execution(async * take(..))';
    expect(await followAdvice(pointcut, MEMBERS, /^POINTCUT_NO_MATCH .*shop.Other.of/s)).toEqual([
      `module(shop/**) && (${pointcut})`,
      'shop.stock.StockService.take',
      'shop.Other.of',
    ]);
  });

  it.each([
    '__publicField(this, "take", () => {})',
    '_define_property(this, "take", async function () {})',
    'this.take = __name((a) => {}, "take")',
  ])('sees a field that a compiler wrote as %s', async (field) => {
    const { warnings } = await start(logging(SERVICES), {
      'main.js': `export class StockService { constructor() { ${field}; } count() {} }`,
    });
    expect(warnings).toEqual([expect.stringMatching(/^FUNCTION_FIELD StockService.take/)]);
  });

  it('warns of a class that loads after the application has started', async () => {
    const { warnings } = await start(logging(SERVICES), {
      'late.js': 'export class LateService { static of() {} }',
      'main.js': `export class StockService { count() {} } import { context } from '@mini/aop/register';
        const logger = context.getBean('logger');
        const info = logger.info;
        const timer = setInterval(() => {}, 1000);
        logger.info = () => { logger.info = info; clearInterval(timer); import('./late.js'); };`,
      'application.properties': `${logging(SERVICES)}aop.explain=true`,
    });
    expect(warnings).toEqual([expect.stringMatching(/^FUNCTION_FIELD LateService.of/)]);
  });

  it.each([
    [SERVICES, ['src/services/stock.js', 'src/services/orders.js'], 'module(src/services/**)'],
    ['module(services/**)', ['src/services/stock.js'], 'module(src/services/**)'],
    [SERVICES, ['users/user.service.js', 'orders/order.service.js'], 'module(**/*.service.js)'],
    ['within(shop..*)', ['lib/stock.js', 'tax.js'], 'module(**)'],
  ])('for %s, suggests the functions of %s', async (pointcut, paths, suggested) => {
    const all = [...paths, 'routes/home.js'];
    const files = {
      ...Object.fromEntries(
        all.map((path, at) => [
          path,
          at ? 'export const run = () => {};' : 'export const it = { run() {} }; export const { run } = it;',
        ]),
      ),
      'main.js': all.map((path) => `(await import('./${path}')).run();`).join(''),
    };
    const [first, ...calls] = await followAdvice(pointcut, files, /^POINTCUT_NO_MATCH .*(functions|covers no file)/s);
    expect([first, calls.length]).toEqual([suggested, suggested === 'module(**)' ? all.length : paths.length]);
  });

  it('suggests a glob for classes too, and blames neither the root nor a bundle', async () => {
    const files = {
      'services/users.js': 'export class Users { find() {} }',
      'main.js': `import { Users } from './services/users.js'; new Users().find();`,
    };
    const warning = /^POINTCUT_NO_MATCH (?!.*(bundle|aop.root)).*covers no file/s;
    expect(await followAdvice('module(src/services/**)', files, warning)).toEqual([
      'module(services/**)',
      'services.Users.find',
    ]);
  });

  it('advises what a required ES module imports, or warns that it cannot', async () => {
    const files = {
      'services/a.js': `export * from './b.js'; export function a() {}`,
      'services/b.js': 'export function b() {}',
      'main.cjs': `require('./services/a.js').b();`,
    };
    const { calls, warnings } = await start(logging('module(services/**)'), files, 'main.cjs');
    expect([...calls, ...warnings]).toEqual([
      expect.stringMatching(/^(services.b.b$|MODULE_SKIPPED services.a.js.*require)/s),
    ]);
  });

  it('suggests the name of a function that is misspelt', async () => {
    const { warnings } = await start(logging('module(**) && execution(* reserv(..))'), {
      'main.js': 'function reserve() {}',
    });
    expect(warnings).toEqual([expect.stringMatching(/^POINTCUT_NO_MATCH .*Did you mean "reserve"/s)]);
  });

  it('tells an application without the flag that functions need it', async () => {
    const root = application(`${logging('module(services/**)')}aop.explain=true`, {
      'main.js': `import { ApplicationContext } from '@mini/core'; await ApplicationContext.create({ beans: [class A { b() {} }] });`,
    });
    expect((await observe(node, ['main.js'], root)).warnings).toEqual([
      expect.stringMatching(/^IGNORED_SETTING .*aop.explain/),
      expect.stringMatching(/^POINTCUT_NO_MATCH .*only with node --import/s),
    ]);
  });

  it.each(['cjs', 'mjs'])(
    'loads a .%s file that its parser cannot read unchanged, with a warning',
    async (extension) => {
      // With this flag V8 reads calls of its own intrinsics, which no other parser does.
      const root = application(logging('module(**)'), {
        [`odd.${extension}`]: `\nfunction f() { return %IsSmi(1); } console.log(f(), String(f));`,
        'main.js': `import './odd.${extension}'; export const run = () => {};`,
      });
      expect(await observe(node, ['--allow-natives-syntax', ...REGISTER, 'main.js'], root)).toMatchObject({
        status: 0,
        printed: ['true function f() { return %IsSmi(1); }'],
        warnings: [expect.stringMatching(RegExp(`^MODULE_SKIPPED odd.${extension}.*\\(line 2\\)`, 's'))],
      });
    },
  );

  it("leaves a file's syntax error to Node", async () => {
    const { status, stderr } = await start(
      logging('module(**)'),
      { 'main.cjs': 'exports.a = () => {};\nconst = 1;' },
      'main.cjs',
    );
    expect([status, stderr]).toEqual([1, expect.stringMatching(/main.cjs:2\nconst = 1;.*SyntaxError/s)]);
  });

  it('lists what is advised, and what is passed over and why, with aop.explain', async () => {
    const properties = `${logging('module(services/**) && !execution(* quiet(..))')}aop.explain=true
      aspect.time.pointcut=within(Cart)\naspect.time.use=timing\naspect.time.enabled=false`;
    const { records } = await start(properties, {
      'services/stock.js': `export const take = () => {}; export const quiet = () => {}; const list = [1];
        export const total = list.reduce((sum) => sum); export const api = { deep: { miss() {} }, get size() {} };
        function _interop_require_default() {} list.forEach(() => {});
        (function (space) { function inSpace() {} })({});
        export const create = () => { list.map(() => {}); try { return () => {}; } finally {} };
        export function Old() {} Old.prototype.seen = function () {}; function Hidden() {} Hidden.prototype.unseen = function () {};
        export class Cart { static of() {} add() {} #own() {} } class Sub extends Cart { more() {} }`,
      'lib/tax.js': 'export const add = () => {};',
      'main.js': `import './services/stock.js'; import './lib/tax.js';`,
    });
    const deep = 'in services/stock.js: it is a callback, or lies too deep';
    expect(records.filter(({ code }) => !code).map(({ msg }) => msg)).toEqual([
      'Advised services.Cart.add with log, time (disabled)',
      ...['Cart.of', 'Old.seen', 'stock.Hidden', 'stock.Old', 'stock.create', 'stock.take'].map(
        (name) => `Advised services.${name} with log`,
      ),
      'Passed over #own in services/stock.js: its name is private or computed',
      `Passed over Hidden.unseen ${deep}`,
      'Passed over Sub in services/stock.js: its superclass is exported, and it is not',
      `Passed over a function for list.forEach ${deep}`,
      `Passed over a nameless function ${deep}`,
      `Passed over inSpace ${deep}`,
      `Passed over miss ${deep}`,
      'Passed over services.Cart.of: it is static or a field, and application.properties:4, aspect.time.pointcut has no module(…) for it',
      'Passed over services.stock.quiet: no pointcut matches it',
      'Passed over size in services/stock.js: it is an accessor',
      `Passed over the function in total ${deep}`,
      'Passed over the functions of lib/tax.js: no module(…) covers the file',
    ]);
  });
});
