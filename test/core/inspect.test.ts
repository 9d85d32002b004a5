import { expect, it } from 'vitest';
import { mini, service, writeFiles } from '../support/disk.js';

const files = {
  'application.properties': `scanPackage=shop
aspect.log.pointcut=execution(* shop..*(..))
aspect.log.use=logging
aspect.time.pointcut=args(String)
aspect.time.use=timing
aspect.time.order=1`,
  'shop/stock.js': `${service('Stock', 'constructor() { throw new Error("built"); } take() {}', `'the "stock"'`)}setInterval(() => {}, 1000);`,
  'shop/orders.js': `${service('Orders', 'place(item) {}', `{ inject: ['the "stock"', 'pool'] }`)}
    import { Bean, Configuration } from '@mini/core';
    export class Setup { pool() {} }
    Configuration()(Setup); Bean()(Setup.prototype, 'pool');`,
};
const root = writeFiles(files);

it('lists beans and advice without building anything', async () => {
  const { stdout, stderr, status } = await mini(['inspect', root]);
  await expect(stdout).toMatchFileSnapshot('golden/inspect.txt');
  expect([status, stderr]).toEqual([0, '']);
});

it('tries an expression', async () => {
  const { stdout } = await mini(['inspect', '--pointcut', 'execution(* t*(..))'], root);
  expect(stdout).toBe(
    'Methods that match execution(* t*(..))\n  shop.Stock.take (the "stock")\n  pool: matched when built\n',
  );
  expect(await mini(['inspect', root, '--pointcut', 'execution('])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('^ expected'),
  });
});

it('keeps what a module prints out of its own output', async () => {
  const noisy = writeFiles({ ...files, 'shop/noise.js': 'console.log("loaded");' });
  const { stdout, stderr } = await mini(['inspect', noisy, '--json']);
  expect([JSON.parse(stdout).problems, stderr]).toEqual([[], 'loaded\n']);
});

it('prints JSON and Mermaid', async () => {
  const { beans, advice, problems } = JSON.parse((await mini(['inspect', root, '--json'])).stdout);
  expect(beans[0]).toMatchObject({ name: 'orders', dependencies: ['the "stock"', 'pool'] });
  expect(advice.methods[0].advice.map(({ aspect }) => aspect)).toEqual(['time', 'log']);
  expect(problems).toEqual([]);
  expect((await mini(['inspect', root, '--mermaid'])).stdout).toMatch(
    /^flowchart LR\n.*b3\["the #34;stock#34;"\]\n {2}b0 --> b3/s,
  );
});

it.each([
  [['inspect', writeFiles({ ...files, 'shop/stock.js': '' })], 'MISSING_BEAN'],
  [['inspect', 'no-such-folder'], 'is not a folder'],
  [['inspect', '--colour'], 'Usage:'],
  [['inspect', '--mermaid', '--json'], 'goes with neither'],
  [['inspekt'], 'no command "inspekt"'],
])('exits with 1 on a fault: %#', async (args, message) => {
  expect(await mini(args)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});

it("prints only an extension's OpenAPI document, and says so where there is none", async () => {
  const extension = `import { registerExtension } from '@mini/core';
    const inspect = async ({ openapi }) => (openapi ? [{ key: 'openapi', title: '', lines: [], data: { openapi: '3.1.0' } }] : []);
    registerExtension({ name: 'describe', setUp: () => ({ inspect }) });`;
  const described = await mini(['inspect', writeFiles({ ...files, 'shop/extension.js': extension }), '--openapi']);
  expect([JSON.parse(described.stdout), described.status]).toEqual([{ openapi: '3.1.0' }, 0]);
  expect(await mini(['inspect', root, '--openapi'])).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('@mini/web'),
  });
});
