import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../support/disk.js';
import { compare, logging, NODES, observe, REGISTER } from '../../support/register.js';

const STOCK = { 'package.json': '{}', 'services/stock.js': 'exports.take = (count) => count;' };
const MAIN = { ...STOCK, 'main.js': `require('./services/stock.js').take(1);` };
const YAML = 'aspect:\n  log:\n    pointcut: module(services/**)\n    use: logging\n';
const TAKE = ['services.stock.take'];

describe.each(NODES)('starting an application on Node %s', (version, node) => {
  describe('from a bin folder', () => {
    const files = {
      ...STOCK,
      'application.properties': logging('module(services/**) || within(tools.*)'),
      'bin/tools/seeder.js': 'exports.Seeder = class Seeder { run() {} };',
      'bin/www': `require('../services/stock.js').take(1); new (require('./tools/seeder.js').Seeder)().run();`,
    };

    it("finds the project's packages, and keeps the names of those inside bin", async () => {
      expect((await compare(node, writeFiles(files), 'bin/www')).calls).toEqual([...TAKE, 'tools.Seeder.run']);
    });

    it("finds the project's properties from another working directory", async () => {
      const root = writeFiles(files);
      expect((await compare(node, join(root, 'services'), '../bin/www')).calls).toContain(TAKE[0]);
    });
  });

  describe('with YAML', () => {
    it.each([
      ['application.yml', YAML],
      ['application.yaml', `\uFEFF${YAML.replaceAll('\n', '\r\n')}`],
      ['application.yml', `"aspect.log.pointcut": module(services/**)\naspect.log.use: logging`],
    ])('reads %s', async (name, text) => {
      expect((await compare(node, writeFiles({ ...MAIN, [name]: text }))).calls).toEqual(TAKE);
    });

    it("reads a profile's file, and lets the properties beat the YAML", async () => {
      const root = writeFiles({
        ...MAIN,
        'application.yml': `${YAML}    level: warn\nprofiles.active: prod`,
        'application-prod.yml': 'aspect.log.args: false',
        'application.properties': 'aspect.log.level=error',
      });
      const { records } = await compare(node, root);
      expect(records.map(({ level, args }) => [level, args])).toEqual([[50, undefined]]);
    });

    it("leaves the application's own application.yml unread, and says what to do", async () => {
      const root = writeFiles({
        ...MAIN,
        'application.yml': 'database: ${NOT_SET}',
        'application.properties': logging('module(services/**)'),
      });
      expect(await observe(node, [...REGISTER, 'main.js'], root)).toMatchObject({
        calls: TAKE,
        warnings: [expect.stringMatching(/^IGNORED_SETTING application.yml(?!.*option config).*Move the keys/s)],
      });
    });
  });

  it('leaves an entry script to the require hook that owns its extension', async () => {
    const root = writeFiles({
      ...STOCK,
      'application.properties': logging('module(services/**)'),
      'hook.cjs': `require.extensions['.ts'] = (module, file) => module._compile(
        require('esbuild').transformSync(require('fs').readFileSync(file, 'utf8'), { loader: 'ts', format: 'cjs' }).code, file);`,
      'plain.ts': `import { take } from './services/stock'; console.log(take(1), require.main === module);`,
      'enum.ts': `import { take } from './services/stock'; enum A { B } console.log(take(A.B));`,
    });
    for (const entry of ['plain.ts', 'enum.ts'])
      expect((await compare(node, root, entry, ['--require', './hook.cjs'])).calls).toEqual(TAKE);
  });

  it.skipIf(version.startsWith('v20') || version.startsWith('v22')).each(['main.ts', 'main.mjs'])(
    'advises CommonJS TypeScript and what it requires, from %s',
    async (entry) => {
      const root = writeFiles({
        ...STOCK,
        'application.properties': logging('module(services/**)'),
        'services/orders.ts': `import type { Stats } from 'node:fs'; const { take } = require('./stock.js');
          exports.place = (count: number) => take(count) + typeof require.cache;`,
        'main.ts': `console.log(require('./services/orders.ts').place(1 as number), require.main === module);`,
        'main.mjs': `import { place } from './services/orders.ts'; place(1);`,
      });
      expect((await compare(node, root, entry, ['--no-warnings'])).calls).toEqual([...TAKE, 'services.orders.place']);
    },
  );
});
