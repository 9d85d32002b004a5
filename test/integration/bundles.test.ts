import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { node as runNode, writeFiles } from '../support/disk.js';
import { CALLS, callsIn, commonJsForms, FAILING_LINE, moduleForms } from '../support/function-forms.js';
import { compare, logging, NODES, observe, REGISTER } from '../support/register.js';
import { toolchain, TOOLCHAINS } from '../support/toolchains.js';

vi.setConfig({ testTimeout: 120_000 });

const tools = `import { createRequire } from 'node:module'; import * as mini from '@mini/aop/bundler';
  const tool = createRequire(${JSON.stringify(`${TOOLCHAINS}/`)}); const [entry, options] = [process.argv[2], JSON.parse(process.argv[3])];`;

/** Each script builds `dist/main.cjs`, minified and with a source map. */
const BUILDS = {
  esbuild: `await tool('esbuild').build({ entryPoints: [entry], bundle: true, platform: 'node', minify: true, sourcemap: true,
    outfile: 'dist/main.cjs', plugins: [mini.esbuild(options)] });`,
  rollup: `const bundle = await tool('rollup').rollup({ input: entry, plugins: [mini.rollup(options), tool('@rollup/plugin-terser')()] });
    await bundle.write({ file: 'dist/main.cjs', format: 'cjs', sourcemap: true });`,
  vite: `await tool('vite').build({ logLevel: 'warn', plugins: [mini.rollup(options)],
    build: { ssr: entry, minify: true, sourcemap: true, rollupOptions: { output: { format: 'cjs', entryFileNames: 'main.cjs' } } } });`,
  webpack: `const compilerOptions = { target: 'es2021', module: 'esnext', sourceMap: true };
    const rules = [
      { test: /\\.ts$/, loader: tool.resolve('ts-loader'), options: { transpileOnly: true, compilerOptions } },
      { test: /\\.[jt]s$/, enforce: 'post', loader: '@mini/aop/bundler', options },
    ];
    tool('webpack')({ entry: './' + entry, mode: 'production', target: 'node', devtool: 'source-map', module: { rules },
      resolve: { extensions: ['.ts', '.js'] }, output: { filename: 'main.cjs' } }, (error, stats) => {
      if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
      console.error(stats.toString('errors-warnings').replace(/.*compiled.*/, '').trim());
    });`,
};

async function build(bundler, files, options = {}) {
  const root = writeFiles({
    'package.json': '{}',
    'tsconfig.json': '{}',
    'build.mjs': tools + BUILDS[bundler],
    ...files,
  });
  const entry = Object.keys(files).find((path) => path.startsWith('src/main'))!;
  const outcome = await runNode(['build.mjs', entry, JSON.stringify(options)], root);
  rmSync(join(root, 'src'), { recursive: true });
  const configure = (properties) => writeFileSync(join(root, 'application.properties'), properties);
  return { ...outcome, root, configure };
}

it.each([
  ['esbuild', 'ts', moduleForms('ts')],
  ['esbuild', 'js', commonJsForms('js')],
  ['rollup', 'js', moduleForms('js')],
  ['vite', 'ts', moduleForms('ts')],
  ['webpack', 'ts', moduleForms('ts', '')],
  ['webpack', 'js', commonJsForms('js')],
])(
  'a minified bundle by %s, of .%s files, has every form and a true stack trace',
  async (bundler, extension, files) => {
    const { status, stderr, root, configure } = await build(bundler, files);
    expect([status, stderr.trim()]).toEqual([0, '']);
    expect(readFileSync(join(root, 'dist/main.cjs'), 'utf8')).not.toMatch(/function createRepo/);
    configure(logging('module(services/**)'));
    for (const [, node] of NODES) {
      const { records, printed } = await compare(node, root, 'dist/main.cjs', ['--enable-source-maps']);
      expect(callsIn(records)).toEqual(CALLS);
      expect(printed).toEqual(['19 1 true find,save,remove', `order.service.${extension}:${FAILING_LINE}`]);
    }
  },
);

describe.each(Object.keys(BUILDS))('a bundle by %s', (bundler) => {
  const FILES = {
    'src/shop/stock.js': `export class Busy extends Error {}
      export class Login { check(name, password) {} }
      class StockService extends Login {
        calls = 0;
        constructor() { super(); this.take = this.take.bind(this); }
        async take() { if (++this.calls < 2) throw new Busy(); return this.calls; }
        check(...args) {}
      }
      export default new StockService();
      export const count = () => 1;`,
    'src/main.js': `import stock, { count } from './shop/stock.js';
      count(); stock.check('ann', 'hunter2'); const { take } = stock; take().then(console.log, () => console.log('failed'));`,
  };

  it('obeys the properties of the day, by the names in its source', async () => {
    const { root, configure } = await build(bundler, FILES);
    const start = (properties) => (
      configure(properties),
      observe(process.execPath, [...REGISTER, 'dist/main.cjs'], root)
    );
    const classes = await start(logging('bean(stockService)'));
    expect(callsIn(classes.records)).toEqual([['shop.StockService.check', 'ann', '***'], ['shop.StockService.take']]);
    expect((await start(logging('module(**) && execution(* count(..))'))).calls).toEqual(['shop.stock.count']);
    const retry = 'aspect.r.pointcut=execution(* take(..))\naspect.r.use=retry\naspect.r.on=Busy\naspect.r.delay=1ms';
    expect(await start(retry)).toMatchObject({ printed: ['2'], warnings: [] });
  });

  it('fails where the root is no folder', async () => {
    expect(await build(bundler, FILES, { root: 'source' })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('is not a folder'),
    });
  });

  it('fails where the plugin saw no file', async () => {
    const outcome = await build(bundler, { ...FILES, 'lib/other.js': '' }, { root: 'lib' });
    expect(outcome).toMatchObject({ status: 1, stderr: expect.stringContaining('saw no file under') });
  });
});

it('refuses a bundle whose marks are of a later version', async () => {
  const { root, configure } = await build('esbuild', moduleForms('js'));
  const path = join(root, 'dist/main.cjs');
  writeFileSync(path, readFileSync(path, 'utf8').replaceAll('"version":1', '"version":2'));
  configure(logging('module(**)'));
  const outcome = await observe(process.execPath, [...REGISTER, 'dist/main.cjs'], root);
  expect(outcome).toMatchObject({ status: 1, stderr: expect.stringContaining('BUNDLE_VERSION') });
});

it('warns of each file that another esbuild plugin has loaded first', async () => {
  const script = BUILDS.esbuild.replace(
    '[mini.',
    `[{ name: 'other', setup: (build) => build.onLoad({ filter: /wrappers/ }, () => ({ contents: 'export const catchAsync = 1' })) }, mini.`,
  );
  const outcome = await build('esbuild', { ...moduleForms('js'), 'build.mjs': tools + script });
  expect(outcome).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Another plugin has loaded wrappers.js'),
  });
});

it.each(['sourceMap', 'inlineSourceMap'])(
  "a bundle by esbuild follows the %s of tsc's output to the source",
  async (option) => {
    const source = 'interface Order {\n  id: number;\n}\nfunction place() {\n  throw new Error();\n}\nplace();';
    const { outputText, sourceMapText = '' } = toolchain('typescript').transpileModule(source, {
      fileName: 'main.ts',
      compilerOptions: { target: 'es2022', [option]: true },
    });
    const { status, stderr, root } = await build('esbuild', {
      'src/main.js': outputText,
      'src/main.js.map': sourceMapText,
    });
    expect([status, stderr]).toEqual([0, '']);
    const outcome = await runNode(['--enable-source-maps', 'dist/main.cjs'], root);
    expect(outcome.stderr).toContain(`${join(root, 'src/main.ts')}:5:9`);
  },
);
