// node docs/call-tree.js, after `npm start`: draws call-tree.svg from what the README's first properties really print.
import { readFileSync, writeFileSync } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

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

const STYLES = {
  1: 'font-weight="bold"',
  2: 'fill="#8b949e"',
  31: 'fill="#ff7b72"',
  32: 'fill="#7ee787"',
  33: 'fill="#e3b341"',
  34: 'fill="#79c0ff"',
  35: 'fill="#d2a8ff"',
  36: 'fill="#76e3ea"',
};
const COLOR = new RegExp(`${String.fromCharCode(27)}\\[(\\d+)m`, 'g');

const rows = output.trimEnd().split('\n');
const width = 32 + Math.ceil(8.5 * Math.max(...rows.map((row) => row.replace(COLOR, '').length)));
const texts = rows.map((row, index) => {
  const escaped = row.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const spans = escaped.replace(COLOR, (_, code) => (code === '0' ? '</tspan>' : `<tspan ${STYLES[code]}>`));
  return `<text x="16" y="${30 + index * 22}" xml:space="preserve">${spans}</text>`;
});
writeFileSync(
  join(import.meta.dirname, 'call-tree.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${28 + rows.length * 22}" font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14" fill="#e6edf3">
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
${texts.join('\n')}
</svg>
`,
);
