import { describe, expect, it } from 'vitest';
import { run, writeFiles } from '../support/disk.js';
import { NODES, REGISTER } from '../support/register.js';

const create = (beans) => `ApplicationContext.create({ beans: ${beans} })`;
const MISSING = create("[{ provide: 'a', inject: ['b'], factory: (b) => b }]");

describe.each(NODES)('on Node %s, a start-up report', (_, node) => {
  const output = (main, files = {}, flags: string[] = []) => {
    const root = writeFiles({ 'main.mjs': `import { ApplicationContext } from '@mini/core';\n${main}`, ...files });
    return run(node!, [...flags, 'main.mjs'], root);
  };

  it.each([
    ['at the top level', () => output(`await ${MISSING};`)],
    ['in a promise', () => output(`void ${MISSING}; setInterval(() => console.log('still running'), 500);`)],
    ['under register', () => output('', { 'application.properties': 'aspect.log.use=logging' }, REGISTER)],
    ['for the root of register', () => output('', { 'application.properties': 'aop.root=nowhere' }, REGISTER)],
  ])('that nobody catches %s is all that is printed', async (__, start) => {
    const { status, stdout, stderr } = await start();
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/^StartupError: The application cannot start: 1 problem.\n\n1\) .*(\n {3}.*)+\n$/);
  });

  it("shows the application's own frames of a cause", async () => {
    const factory = "function connect() { throw Object.assign(new Error('down'), { code: 'DOWN' }); }";
    const { stderr } = await output(`await ${create(`[{ provide: 'db', factory: ${factory} }]`)};`);
    expect(stderr).toMatch(/\n\nCaused by: Error: down\n +at connect \(.*main.mjs[^]*code: 'DOWN'/);
    expect(stderr).not.toMatch(/dist|node:internal/);
  });

  it('is printed whole, however long it is', async () => {
    const beans = "Array.from({ length: 3000 }, (_, n) => ({ provide: 'a' + n, inject: ['lost'], factory: (b) => b }))";
    const { status, stderr } = await output(`await ${create(beans)};`);
    expect([status, stderr.match(/MISSING_BEAN/g)?.length]).toEqual([1, 3000]);
  });

  it("goes to the application's own handler, and leaves other errors to Node", async () => {
    const handler = "process.on('uncaughtException', (error) => console.log(error.problems.length));";
    expect(await output(`${handler} void ${MISSING};`)).toEqual({ status: 0, stdout: '1\n', stderr: '' });
    const { stderr } = await output(`await ${MISSING}.catch(() => {}); null.field;`);
    expect(stderr).toMatch(/TypeError[^]*main.mjs:2/);
  });
});
