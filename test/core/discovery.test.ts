import { Component, Logger } from '@mini/core';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';
import { node, repository, service, writeFiles } from '../support/disk.js';

const THROWS = 'throw new Error("must not be imported");';

/** The qualified name of each of the application's beans. */
async function found(options) {
  let names: string[] = [];
  const setUp = (setup) => ({
    plan: () => void (names = setup.beans.filter((bean) => !bean.infrastructure).map(({ place }) => place)),
  });
  await start({ ...options, extensions: [{ name: 'list', setUp }] });
  return names.sort();
}

const scanning = (files, scanPackage = 'shop', others = {}) => ({
  root: writeFiles(files),
  properties: { scanPackage, ...others },
});

describe('the scan', () => {
  it('names classes by their folders, and skips what is not application code', async () => {
    const skipped = [
      'main.js',
      'test/a.js',
      'shop/a.d.ts',
      'shop/a.js.map',
      'shop/a.test.js',
      'shop/a.spec.ts',
      'shop/a.ts',
      'shop/__tests__/a.js',
      'shop/node_modules/a/index.js',
      'shop/.cache/a.js',
      'shop/old/a.js',
      'shop/x.gen.js',
    ];
    const files = {
      ...Object.fromEntries(skipped.map((path) => [path, THROWS])),
      'top-spec.js': service('Top'),
      'shop/a.js': `${service('A')}export class Plain {} export const n = 1;`,
      'shop/deep/main.mjs': service('B').replace('export class', 'export default class'),
      'shop/c.cjs': `class C {} require('@mini/core').Service()(C); module.exports = { ['C']: C };`,
    };
    expect(await found(scanning(files, '.', { 'scan.exclude': 'shop/old, **/*.{gen,tmp}.js' }))).toEqual([
      'Top',
      'shop.A',
      'shop.C',
      'shop.deep.B',
    ]);
  });

  it('scans nothing without the key, and takes basePackage, in any spelling', async () => {
    const root = writeFiles({ 'a/a.js': service('A'), 'b/b.js': service('B'), 'c/c.js': THROWS });
    expect(await found({ root, properties: { 'logging.level': 'silent' } })).toEqual([]);
    expect(await found({ root, properties: { BASE_PACKAGE: ' a , b ' } })).toEqual(['a.A', 'b.B']);
  });

  it('does not move a class that is re-exported, or bring back an excluded one', async () => {
    const files = {
      'shop/all.js': `export * from './z/a.js'; export { B as Renamed } from '../lib/b.js'; export * from './old/c.js';`,
      'shop/z/a.js': service('A'),
      'lib/b.js': service('B'),
      'shop/old/c.js': service('C'),
    };
    expect(await found(scanning(files, 'shop', { 'scan.exclude': 'shop/old' }))).toEqual(['lib.B', 'shop.z.A']);
  });

  it('copes with odd characters in the root, and with links that loop or dangle', async () => {
    const root = join(
      writeFiles({ 'a b#c%20é/shop/z/a.js': service('A'), 'a b#c%20é/other/x.js': THROWS }),
      'a b#c%20é',
    );
    for (const [target, name] of [
      ['.', 'self'],
      ['..', 'up'],
      ['z', 'alias'],
      ['loop', 'loop'],
      ['gone', 'dangling.js'],
    ]) {
      symlinkSync(target!, join(root, 'shop', name!));
    }
    // Vitest's own import() cuts a path at "#".
    const script = `import { ApplicationContext } from '@mini/core';
      const url = new URL(process.env.ROOT_URL);
      const setUp = ({ beans }) => console.log(beans.filter((bean) => !bean.infrastructure).map(({ place }) => place));
      for (const root of [process.env.ROOT, url, url.href])
        await ApplicationContext.create({ root, properties: { scanPackage: 'shop' }, extensions: [{ name: 'list', setUp }] });`;
    const env = { ROOT: root, ROOT_URL: pathToFileURL(root).href };
    expect((await node(['main.js'], writeFiles({ 'main.js': script }), env)).stdout).toBe("[ 'shop.z.A' ]\n".repeat(3));
  });

  it('names the folder of a package that is missing or holds no bean', async () => {
    const options = scanning({ 'shop/a.js': service('A'), 'empty/a.js': 'export class A {}' }, 'shpo, empty');
    const error = await failure(options);
    expect(codes(error)).toEqual(['PACKAGE_NOT_FOUND', 'PACKAGE_EMPTY']);
    for (const text of [join(options.root, 'shpo'), join(options.root, 'empty'), 'Did you mean "shop"'])
      expect(error.message).toContain(text);
  });

  it('names a module that throws on import, with the cause', async () => {
    expect((await failure(scanning({ 'shop/a.js': THROWS }))).problems).toMatchObject([
      { code: 'IMPORT_FAILED', place: 'shop/a.js', cause: { message: 'must not be imported' } },
    ]);
  });

  const CREATE = `import { ApplicationContext } from '@mini/core';\nawait ApplicationContext.create({ properties: { scanPackage: '.' } });`;

  it('skips the entry script, whatever it is called', async () => {
    expect(await node(['server'], writeFiles({ 'server.js': CREATE, 'a.js': service('A') }))).toMatchObject({
      status: 0,
      stderr: '',
    });
  });

  it.each([
    ['starts a context', CREATE, /NESTED_CONTEXT.*shop\/b\.js/],
    ['starts a context without awaiting it', CREATE.replace('await ', ''), /NESTED_CONTEXT.*shop\/b\.js/],
    ['imports the waiting entry script', `import '../main.js';`, /IMPORT_FAILED.*shop\/b\.js/],
  ])('names a module that %s', async (_, source, message) => {
    const { status, stderr } = await node(
      ['main.js'],
      writeFiles({ 'main.js': CREATE, 'a.js': service('A'), 'shop/b.js': source }),
    );
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  });

  it('wires two modules that import each other through () => X, and explains the plain reference', async () => {
    const module = (name, other, ref) => `${service(name)}import { Autowired } from '@mini/core';
      import { ${other} } from './${other}.js';
      Autowired(${ref})(${name}.prototype, 'other');`;
    const context = await start(
      scanning({ 'shop/A.js': module('A', 'B', '() => B'), 'shop/B.js': module('B', 'A', '() => A') }),
    );
    expect(context.getBean<any>('a').other.other).toBe(context.getBean('a'));
    const error = await failure(scanning({ 'shop/A.js': module('A', 'B', 'B'), 'shop/B.js': module('B', 'A', 'A') }));
    expect(error.message).toMatch(/import each other, so a class is still undefined.*\(\) => TheClass/);
  });

  it('names both copies of the package where a class was decorated by another', async () => {
    const options = scanning({ 'shop/a.js': service('A'), 'main.js': CREATE });
    const copy = join(options.root, 'shop/node_modules/@mini/core');
    for (const part of ['dist', 'package.json'])
      cpSync(join(repository, 'packages/core', part), join(copy, part), { recursive: true });
    const { stderr } = await node(['main.js'], options.root);
    for (const text of ['DUPLICATE_CORE', copy, join(repository, 'packages/core')]) expect(stderr).toContain(text);
  });
});

describe('the modules option', () => {
  @Component()
  class OrderService {}

  it.each(['./', '../src/', '/src/'])('stands in for the disk, with keys that start with %s', async (prefix) => {
    const modules = {
      [`${prefix}shop/index.ts`]: { OrderService },
      [`${prefix}shop/service/order-service.ts`]: async () => ({ OrderService }),
      [`${prefix}shop/service/order-service.test.ts`]: () => Promise.reject(new Error('must not be loaded')),
    };
    expect(await found({ modules, properties: { scanPackage: 'shop' } })).toEqual(['shop.service.OrderService']);
  });
});

describe('bean XML', () => {
  const files = {
    'mail/mailers.js': `export class Smtp {
        port = 25; events = [];
        constructor(host, clock) { this.host = host; this.clock = clock; }
        setUser(user) { this.events.push(user); }
        open() { this.events.push('open'); }
        close() { this.events.push('close'); }
      }`,
    'mail/unrelated.js': THROWS,
    'shop/beans.js': `${service('Clock')}export class Orders {} Service('mailer')(Orders);`,
  };
  const withXml = (body) => ({
    root: writeFiles({
      ...files,
      'beans.xml': `<?xml version="1.0"?>\n<beans xmlns="http://www.springframework.org/schema/beans">\n${body}\n</beans>`,
    }),
    properties: { 'beans.xml': 'classpath:beans.xml', host: 'example.org' },
  });
  const ARGS = '<constructor-arg value="h"/><constructor-arg value="c"/>';

  it('numbers beans of one class that have no id', async () => {
    const context = await start(withXml(`<bean class="mail.Smtp">${ARGS}</bean>`.repeat(2)));
    expect(context.getBean('smtp')).not.toBe(context.getBean('smtp#2'));
  });

  it('declares beans, and replaces a scanned one of the same name', async () => {
    const context = await start(
      withXml(`<context:component-scan base-package="shop"/>
        <bean id="mailer" class="mail.Smtp" init-method="open" destroy-method="close">
          <constructor-arg name="clock" ref="clock"/> <!-- out of order -->
          <constructor-arg value="\${host}"/>
          <property name="port" value="587"/>
          <property name="user" value="a &amp; b"/>
          <property name="timer" ref="clock"/>
        </bean>
        <bean id="each" class="mail.Smtp" scope="prototype">${ARGS}</bean>`),
    );
    const [mailer, clock] = [context.getBean('mailer'), context.getBean('clock')];
    expect(context.getBean('each')).not.toBe(context.getBean('each'));
    await context.close();
    expect({ ...(mailer as object) }).toEqual({
      host: 'example.org',
      port: 587,
      clock,
      timer: clock,
      events: ['a & b', 'open', 'close'],
    });
  });

  it.each([
    ['<import resource="x.xml"/>', /beans.xml:3\s+<import> is not supported/],
    [
      `<bean class="mail.Smtp">${ARGS}\n<property name="a" value=""><list/></property></bean>`,
      /beans.xml:4\s+<list> is not supported/,
    ],
    ['<bean class="mail.Smtp" init-methd="open"/>', /Did you mean "init-method"/],
    [`<bean class="mail.Smtp">${ARGS}<constructor-arg value="x"/></bean>`, /names no free parameter/],
    ['<bean id="x"/>', /<bean> needs "class"/],
    ['<bean class="mail.Smtp">', /beans.xml:4\s+The XML is malformed/],
    [
      '<context:component-scan base-package="shop"/><bean class="shop.Clok"/>',
      /CLASS_NOT_FOUND.*Did you mean "shop.Clock"/s,
    ],
    [`<bean class="mail.Smtp" init-method="opn">${ARGS}</bean>`, /Did you mean "open"/],
    [`<bean class="mail.Smtp" scope="sesion">${ARGS}</bean>`, /no scope "sesion"/],
    ['<bean class="mail.Smtp"><constructor-arg value="h"/></bean>', /No <constructor-arg> gives parameter 2/],
    [`<bean class="mail.Smtp">${ARGS}<property name="prot" value="1"/></bean>`, /Did you mean "port"/],
    [`<bean class="mail.Smtp">${ARGS}<property name="port" value="x"/></bean>`, /must be a number/],
  ])('refuses %s', async (body, message) => {
    expect((await failure(withXml(body))).message).toMatch(message);
  });
});

describe('the logger', () => {
  it.each([
    ['json', /"level":40.*"requestId":"r1".*"msg":"two\\nlines"/],
    ['pretty', /^\S+ WARN {2}two\n {4}lines requestId="r1"\n$/],
  ])('writes %s to a file, at the level that is set', async (format, expected) => {
    const file = join(writeFiles({}), 'logs/app.log');
    const context = await start({
      beans: [class A {}],
      properties: { 'logging.level': 'WARN', 'logging.file': file, 'logging.format': format },
    });
    context.getBean(Logger).info('hidden');
    context.runInRequest(() => context.getBean(Logger).warn('two\nlines'), 'r1');
    expect(readFileSync(file, 'utf8')).toMatch(expected);
  });
});

describe('a marked class that is not exported', () => {
  const hidden = (name) => service(name).replace('export ', '');
  async function warnings(files) {
    const { records, bean } = recordingLogger('warn');
    await start({ ...scanning({ 'shop/orders.js': service('Orders'), ...files }), beans: [bean] });
    return records;
  }

  it('gets a warning that names its module', async () => {
    expect(await warnings({ 'shop/stock.js': `${hidden('Stock')} export class Item {}` })).toMatchObject([
      { code: 'NOT_EXPORTED', msg: expect.stringMatching(/^shop\/stock.js.*class Stock/s) },
    ]);
  });

  it('gets none as the base of a bean, or outside the scanned packages', async () => {
    const files = {
      'shop/stock.js': `${hidden('Base')} export class Stock extends Base {} Service()(Stock); import '../lib/mail.js';`,
      'lib/mail.js': hidden('Mail'),
    };
    expect(await warnings(files)).toEqual([]);
  });
});

describe('under PM2', () => {
  const files = {
    'package.json': '{ "type": "module" }',
    'app/shop/orders.js': service('Orders'),
    'app/main.js': `import { ApplicationContext } from '@mini/core';
      console.log((await ApplicationContext.create({ properties: { scanPackage: '.' } })).getBean('orders'));`,
    'pm2/ProcessContainerFork.js': 'import(process.env.pm_exec_path);',
    'npm/cli.js': '',
  };

  it.each([
    ['the script that it loads', 'pm2/ProcessContainerFork.js', 'app/main.js'],
    ['the script of a child process, which inherits its variables', 'app/main.js', 'npm/cli.js'],
  ])('the entry is %s', async (_, started, managed) => {
    const root = writeFiles(files);
    expect(await node([started], root, { pm_exec_path: join(root, managed) })).toMatchObject({ stdout: 'Orders {}\n' });
  });
});
