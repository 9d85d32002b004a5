import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { node, repository, run, writeFiles } from '../support/disk.js';
import { application, expectMainJob, PLAIN_APPLICATION } from '../support/main-job.js';

vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

const PACKAGES = ['core', 'aop', 'web'];
const manifest = (folder) => JSON.parse(readFileSync(join(repository, folder, 'package.json'), 'utf8'));
const packed = writeFiles({}, tmpdir());
const tarball = (name) => join(packed, `mini-${name}-${manifest(`packages/${name}`).version}.tgz`);
const tools = (...names) => names.map((name) => `${name}@${manifest('.').devDependencies[name]}`);

async function succeed(command, args, cwd) {
  const outcome = await run(command, args, cwd);
  expect(outcome, `${command} ${args.join(' ')}`).toMatchObject({ status: 0 });
  return outcome;
}

/** A project outside the checkout, with these packages installed. */
async function project(files, ...packages) {
  const root = writeFiles(files, tmpdir());
  await succeed('npm', ['install', '--prefer-offline', '--no-audit', ...packages], root);
  return root;
}

beforeAll(() => succeed('npm', ['pack', '--workspaces', '--pack-destination', packed], repository));

describe.each(PACKAGES)('the tarball of @mini/%s', (name) => {
  it('passes publint and arethetypeswrong', async () => {
    await succeed('npx', ['publint', '--strict', tarball(name)], repository);
    await succeed('npx', ['attw', '--profile', 'esm-only', tarball(name)], repository);
  });

  it('has types for the resolution that TypeScript 5 uses with module: commonjs', async () => {
    const { stdout } = await run('npx', ['attw', '--format', 'json', tarball(name)], repository);
    const { entrypoints } = JSON.parse(stdout).analysis;
    for (const path of Object.keys(entrypoints).filter((each) => each !== './package.json'))
      expect(entrypoints[path].resolutions.node10.resolution?.fileName, path).toMatch(/\.d\.ts$/);
  });

  it('admits only the releases of Node that can require an ES module', () => {
    expect([manifest('.'), manifest(`packages/${name}`)].map(({ engines }) => engines.node)).toEqual(
      Array(2).fill('^20.19 || >=22.12'),
    );
  });

  it('carries types, source maps, a README and the licence', async () => {
    const { stdout } = await succeed('tar', ['tzf', tarball(name)], packed);
    expect(stdout.split('\n')).toEqual(
      expect.arrayContaining([
        ...[`dist/types/${name}/src/index.d.ts`, 'README.md', 'LICENSE'].map((path) => `package/${path}`),
        expect.stringMatching(/^package\/dist\/[\w-]+\.js\.map$/),
      ]),
    );
  });

  it('has dependencies that the root repeats, for installs from git', () => {
    expect(manifest('.').dependencies).toMatchObject({
      [`@mini/${name}`]: `file:packages/${name}`,
      ...manifest(`packages/${name}`).dependencies,
    });
  });
});

describe('installs', () => {
  it('of core alone refuse to run unwoven, and with aop run the main job', async () => {
    const root = await project(PLAIN_APPLICATION, tarball('core'));
    expect(await node(['main.js'], root)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/AOP_NOT_INSTALLED.*is not installed/s),
    });
    await succeed('npm', ['install', '--prefer-offline', '--no-audit', tarball('aop')], root);
    expect(readdirSync(join(root, 'node_modules/@mini'))).toEqual(['aop', 'core']);
    expectMainJob(await node(['main.js'], root));
    expect(existsSync(join(root, 'node_modules/@opentelemetry'))).toBe(false);
    expect((await node(['main.js'], root, { ASPECT_LOG_USE: 'tracing' })).stderr).toContain(
      'Tracing needs @opentelemetry/api',
    );
  });

  it('from a git URL run the main job', async () => {
    const root = await project(
      application({ emitsTypes: true }),
      `git+${pathToFileURL(repository).href}`,
      ...tools('typescript', '@types/node'),
    );
    await succeed('npx', ['tsc'], root);
    expectMainJob(await node(['dist/main.js'], root));
    expect((await succeed('npx', ['--no', 'mini', 'inspect', 'dist'], root)).stdout).toContain('log: around logging');
  });
});

describe('the three tarballs run the main job with', () => {
  let installed;
  beforeAll(async () => {
    installed = await project(
      { 'package.json': '{}' },
      ...PACKAGES.map(tarball),
      ...tools('typescript', '@types/node', 'tsx', 'esbuild', 'vitest'),
    );
  });
  const tool = (name) => join(installed, 'node_modules/.bin', name);

  it.each([
    ['legacy decorators and metadata', { emitsTypes: true }],
    ['useDefineForClassFields off', { emitsTypes: true, compiler: { useDefineForClassFields: false } }],
    ['standard decorators', { legacy: false }],
    ['CommonJS', { emitsTypes: true, type: 'commonjs', options: 'root: __dirname' }],
  ])('tsc and %s', async (_, variant) => {
    const root = writeFiles(application(variant), installed);
    await succeed(tool('tsc'), [], root);
    expectMainJob(await node(['dist/main.js'], root));
    expect((await succeed(tool('mini'), ['inspect', 'dist'], root)).stdout).toMatch(
      /log: around logging.*GET +\/orders/s,
    );
  });

  it.each([true, false])('tsx, where legacy decorators are %s', async (legacy) => {
    expectMainJob(await run(tool('tsx'), ['src/main.ts'], writeFiles(application({ legacy }), installed)));
  });

  it('tsx, or else show the fix for the types that it does not emit', async () => {
    const { status, stderr } = await run(
      tool('tsx'),
      ['src/main.ts'],
      writeFiles(application({ emitsTypes: true }), installed),
    );
    expect([status, stderr]).toEqual([1, expect.stringMatching(/UNKNOWN_TYPE.*inject: \[TheClass\]/s)]);
  });

  it('Vitest', async () => {
    const files = application({ emitsTypes: true, options: `modules: import.meta.glob('./shop/**/*.ts')` });
    const test = `import { test } from 'vitest'; test('runs', async () => (await import('./main.js')).done);`;
    expectMainJob(
      await run(
        tool('vitest'),
        ['run', '--disable-console-intercept'],
        writeFiles({ ...files, 'src/main.test.ts': test, 'vitest.config.js': 'export default {};' }, installed),
      ),
    );
  });

  const BANNER = `--banner:js=import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;

  it.each([
    ['mjs', ['--format=esm', BANNER]],
    ['cjs', ['--format=cjs']],
  ])('an esbuild bundle as .%s, far from any node_modules', async (extension, flags) => {
    const paths = ['shop/data/stock.js', 'shop/service/order-service.js', 'shop/web/order-controller.js'];
    const files = application({
      imports: `import { aop } from '@mini/aop'; import { web } from '@mini/web'; ${paths.map((path, n) => `import * as m${n} from './${path}';`).join('')}`,
      options: `extensions: [aop(), web()], modules: { ${paths.map((path, n) => `'${path}': m${n}`).join()} }`,
    });
    const elsewhere = writeFiles({ 'application.properties': files['application.properties'] }, tmpdir());
    const bundle = join(elsewhere, `main.${extension}`);
    await succeed(
      tool('esbuild'),
      [
        'src/main.ts',
        '--bundle',
        '--platform=node',
        '--target=node20',
        '--keep-names',
        `--outfile=${bundle}`,
        ...flags,
      ],
      writeFiles(files, installed),
    );
    expectMainJob(await node([bundle], elsewhere));
  });

  it('plain JavaScript', async () => {
    expectMainJob(await node(['main.js'], writeFiles(PLAIN_APPLICATION, installed)));
  });
});
