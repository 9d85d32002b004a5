import { readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { run, writeFiles } from '../support/disk.js';
import { CALLS, callsIn, FAILING_LINE, moduleForms } from '../support/function-forms.js';
import { compare, logging, NODES } from '../support/register.js';
import { blocksOf } from '../support/samples.js';
import { toolchain, TOOLCHAINS } from '../support/toolchains.js';

vi.setConfig({ testTimeout: 120_000 });

const application = (type, files) =>
  writeFiles({
    'package.json': JSON.stringify({ type }),
    'application.properties': logging('module(services/**)'),
    ...files,
  });

function compiledBySwc(files, type, target) {
  const jsc = { parser: { syntax: 'typescript', decorators: true }, target };
  const options = { jsc, module: { type: type === 'module' ? 'es6' : type }, sourceMaps: 'inline' };
  return Object.fromEntries(
    Object.entries(files).map(([filename, text]) => [
      filename.replace(/ts$/, 'js'),
      toolchain('@swc/core').transformSync(text, { ...options, filename }).code,
    ]),
  );
}

describe.each(NODES)('on Node %s', (_, node) => {
  it.each([
    ['module', 'es2022'],
    ['commonjs', 'es2022'],
    ['commonjs', 'es2017'],
    ['commonjs', 'es2015'],
  ])('module(…) reaches every form as swc emits %s for %s', async (type, target) => {
    const root = application(type, compiledBySwc(moduleForms('ts'), type, target));
    const { records, printed } = await compare(node, root, 'src/main.js', ['--enable-source-maps']);
    expect([callsIn(records), printed[1]]).toEqual([CALLS, `order.service.ts:${FAILING_LINE}`]);
  });

  it('module(…) reaches every form under ts-node', async () => {
    vi.stubEnv('TS_NODE_COMPILER', join(TOOLCHAINS, 'typescript'));
    const compilerOptions = { target: 'es2021', module: 'commonjs' };
    const root = application(undefined, {
      ...moduleForms('ts', ''),
      'tsconfig.json': JSON.stringify({
        compilerOptions,
        'ts-node': { transpileOnly: true },
      }),
    });
    const { records, printed } = await compare(node, root, 'src/main.ts', [
      '-r',
      toolchain.resolve('ts-node/register'),
    ]);
    expect([callsIn(records), printed[1]]).toEqual([CALLS, `order.service.ts:${FAILING_LINE}`]);
  });

  it.each([
    ['fork', 'commonjs'],
    ['cluster', 'commonjs'],
    ['cluster', 'module'],
  ])("PM2 in %s mode runs %s with the manual's file, and its profile", async (mode, type) => {
    const sample = (name) => blocksOf('docs/existing-applications.md').find(({ path }) => path === name)!.text;
    const root = application(type, {
      'aspects.mjs': sample('aspects.mjs'),
      'ecosystem.config.cjs': sample('ecosystem.config.cjs').replace("'cluster'", `'${mode}'`),
      'application-prod.properties': 'aspect.log.args=false',
      'dist/services/till.cjs': 'exports.charge = (item) => 1;',
      'dist/main.js': `import('./services/till.cjs').then(({ charge }) => charge('tea')); setInterval(() => {}, 1000);`,
    });
    // The daemon starts in another folder, where no package can be found.
    // With the file "touch" and that variable, PM2 does not ask its makers for a newer version.
    const home = writeFiles({ touch: '' }, tmpdir());
    const env = {
      PM2_HOME: home,
      PM2_DISABLE_VERSION_CHECK: 'true',
      PATH: dirname(node!) + delimiter + process.env.PATH,
    };
    const pm2 = (cwd, ...args) => run(node!, [join(TOOLCHAINS, 'pm2/bin/pm2'), ...args], cwd, env);
    onTestFinished(async () => expect(await pm2(home, 'kill')).toMatchObject({ status: 0 }));
    await pm2(home, 'ping');
    expect(await pm2(root, 'start', 'ecosystem.config.cjs')).toMatchObject({ status: 0 });

    const lines = () =>
      readdirSync(join(home, 'logs')).flatMap((name) =>
        readFileSync(join(home, 'logs', name), 'utf8')
          .split('\n')
          .filter(Boolean),
      );
    await vi.waitFor(() => expect(lines()).toHaveLength(2), 30_000);
    const records = lines().map((line) => JSON.parse(line));
    expect(records.map(({ signature, args }) => [signature, args])).toEqual(
      Array(2).fill(['services.till.charge', undefined]),
    );
  });
});

it("advises none of swc's helpers", async () => {
  const names = readdirSync(join(TOOLCHAINS, '@swc/helpers/esm'))
    .filter((name) => name.startsWith('_'))
    .map((name) => name.slice(0, -3));
  const source = [...names, '_own', '_getUser'].map((name) => `function ${name}() {} ${name}();`).join('\n');
  const root = application('commonjs', { 'services/a.js': source, 'main.js': `require('./services/a.js');` });
  expect((await compare(process.execPath, root)).calls).toEqual(['services.a._own', 'services.a._getUser']);
});

it.each([
  ['swc', 'es5'],
  ['swc', 'es2016'],
  ['swc', 'es2017'],
  ['tsc', 'es2016'],
  ['tsc', 'es2017'],
])('logs no secret whose parameter %s has moved into the body for %s', async (compiler, target) => {
  const SIGNATURES = [
    '(user, token = "")',
    '(id, ...tokens)',
    '({ id }, password)',
    '({ id, ...rest }, password)',
    '(user, password, options = {})',
  ];
  const definitions = SIGNATURES.flatMap((list, at) => [
    `export function a${at}${list} {} export async function b${at}${list} {} export async function* c${at}${list} {}`,
    `export const d${at} = async ${list} => {}; export class E${at} { async run${list} {} }`,
  ]);
  const source = definitions.join('\n');
  const root = application('commonjs', {
    'services/a.js':
      compiler === 'swc'
        ? compiledBySwc({ 'a.ts': source }, 'commonjs', target)['a.js']
        : toolchain('typescript').transpile(source, { target, module: 'commonjs' }),
    'main.js': `for (const [name, f] of Object.entries(require('./services/a.js')))
      name.startsWith('E') ? new f().run({}, 'hunter2') : f({}, 'hunter2');`,
  });
  const { records } = await compare(process.execPath, root);
  expect(records.map(({ args }) => args)).toEqual(Array.from({ length: 25 }, () => [{}, '***']));
});
