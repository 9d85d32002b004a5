// node docs/call-tree.js, after `npm start`: draws call-tree.svg from what the README's first properties really print.
import { readFileSync } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { drawTerminal } from './terminal-picture.js';

const repository = join(import.meta.dirname, '..');
const [, lines] = /```properties\n(.*?)\n```/s.exec(readFileSync(join(repository, 'README.md'), 'utf8'));
const properties = Object.fromEntries(lines.split('\n').map((line) => line.split(/=(.*)/)));

const application = `
  import { ApplicationContext } from '@mini/core';
  process.stdout.isTTY = true;
  const properties = { scanPackage: 'shop.service, shop.data', ...${JSON.stringify(properties)} };
  const context = await ApplicationContext.create({ root: 'examples/quickstart/dist', properties });
  await context.runInRequest(() => context.getBean('orderService').place('tea', 2));`;
const output = execFileSync(process.execPath, ['--input-type=module', '--eval', application], {
  cwd: repository,
  env: {},
  encoding: 'utf8',
});

drawTerminal('call-tree.svg', output);
