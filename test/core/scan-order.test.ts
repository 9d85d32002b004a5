import { Service } from '@mini/core';
import { expect, it } from 'vitest';
import { failure } from '../support/context.js';
import { node, service, writeFiles } from '../support/disk.js';

const MAIN = `import { ApplicationContext } from '@mini/core';
  const setUp = ({ beans }) => console.log(beans.filter((bean) => !bean.infrastructure).map(({ place }) => place).join());
  await ApplicationContext.create({ extensions: [{ name: 'list', setUp }] })
    .catch(({ problems }) => console.log(problems.map(({ code, place }) => code + ' ' + place).join()));`;

async function linesOf(files, flags: string[] = []) {
  const { stdout, stderr } = await node(
    [...flags, 'main.js'],
    writeFiles({ 'main.js': MAIN, 'application.properties': 'scanPackage=shop', ...files }),
  );
  expect(stderr).toBe('');
  return stdout.trimEnd().split('\n');
}

it('runs modules in the order of their paths, each to its end, and each once', async () => {
  const names = Array.from({ length: 70 }, (_, n) => String(n).padStart(2, '0'));
  const files = {
    ...Object.fromEntries(names.map((name) => [`shop/${name}.js`, `console.log('${name}');`])),
    'shop/00.js': `await new Promise((resolve) => setTimeout(resolve, 20)); console.log('00');`,
    'shop/x.cjs': `require('./z.js'); console.log('x');`,
    'shop/y.js': `${service('Y')}console.log('y');`,
    'shop/z.js': `console.log('z');`,
  };
  expect(await linesOf(files)).toEqual([...names, 'z', 'x', 'y', 'shop.Y']);
});

it('names each module that cannot be parsed, linked or run, and still runs the others', async () => {
  const lines = await linesOf({
    'shop/a.js': 'export class {',
    'shop/b.js': `import './absent.js';`,
    'shop/c.js': `import { absent } from './e.js';`,
    'shop/d.js': 'throw new Error("no");',
    'shop/e.js': `${service('E')}console.log('e');`,
  });
  expect([lines[0], lines.at(-1)]).toEqual([
    'e',
    ['a', 'b', 'c', 'd'].map((name) => `IMPORT_FAILED shop/${name}.js`).join(),
  ]);
});

it('takes no comment or text for the declaration of a class', async () => {
  const files = {
    'shop/all.js': `// The class Mailer is defined elsewhere.\nconst hint = 'const Mailer = 1';\nexport { Mailer } from '../lib/mailer.js';`,
    'lib/mailer.js': service('Mailer'),
  };
  expect(await linesOf(files)).toEqual(['lib.Mailer']);
});

it('runs no unscanned module that only assigns a class to a property of the wanted name', async () => {
  const lines = await linesOf({
    'application.properties': 'scanPackage=shop\nbeans.xml=beans.xml',
    'beans.xml': '<beans><bean id="mailer" class="lib.Mailer"/></beans>',
    'shop/a.js': service('A'),
    'lib/fakes.js': `console.log('fakes'); export const fakes = {}; fakes.Mailer = class {};`,
    'lib/sender.js': 'export class Mailer {}',
  });
  expect(lines).toEqual([expect.stringMatching(/^shop.A,/)]);
});

it('lets orders.test.js start a context while a scan is importing orders.js', async () => {
  const root = writeFiles({
    'shop/orders.js': `${service('Orders')}globalThis.began(); await globalThis.released;`,
    'shop/orders.test.js': `import { ApplicationContext } from '@mini/core';
      let release;
      globalThis.released = new Promise((resolve) => (release = resolve));
      const start = () => ApplicationContext.create({ root: '.', properties: { scanPackage: 'shop' } });
      const importing = new Promise((resolve) => (globalThis.began = resolve));
      const first = start();
      await importing;
      const second = start();
      release();
      console.log((await Promise.all([first, second])).length);`,
  });
  expect(await node(['shop/orders.test.js'], root)).toMatchObject({ status: 0, stdout: '2\n' });
});

it('names both files where a renamed source has left its old output behind', async () => {
  const compiled = () => {
    @Service()
    class Tags {}
    return { Tags };
  };
  const modules = { 'app/old.js': compiled(), 'app/new.js': compiled() };
  expect((await failure({ properties: { scanPackage: 'app' }, modules })).message).toMatch(
    /DUPLICATE_BEAN.*app\/new.js and in app\/old.js/s,
  );
});

it.each([
  ['calls register', `import { register } from 'node:module'; register('../hooks.js', import.meta.url);`],
  ['imports a module that does', `import '../install.js';`],
])('applies a loader to the modules after one that %s', async (_, installer) => {
  const files = {
    'hooks.js': `export const resolve = (name, context, next) => next(name === 'alias' ? 'node:os' : name, context);
      export async function load(url, context, next) {
        const loaded = await next(url, context);
        return url.endsWith('/b.js') ? { ...loaded, source: String(loaded.source).replace('raw', 'loaded') } : loaded;
      }`,
    'install.js': `import { register } from 'node:module'; register('./hooks.js', import.meta.url);`,
    'shop/a.js': installer,
    'shop/b.js': `console.log('raw');`,
    'shop/c.js': `import { EOL } from 'alias';${service('C')}`,
  };
  // Node 26 deprecates module.register, which is the only way to install a loader on Node 20.
  expect(await linesOf(files, ['--disable-warning=DEP0205'])).toEqual(['loaded', 'shop.C']);
});
