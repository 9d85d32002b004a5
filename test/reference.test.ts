import '@mini/aop';
import '@mini/web';
import { expect, it, vi } from 'vitest';
import { BUILT_IN_KINDS } from '../packages/aop/src/aspects/built-in-kinds.js';
import { Settings } from '../packages/core/src/config/settings.js';
import { relax } from '../packages/internal/names.js';
import { CODES } from '../packages/internal/problems.js';
import { failure } from './support/context.js';
import { EXPORTS } from './support/exports.js';
import { readPage } from './support/samples.js';

it('lists exactly the codes of the catalogue, each with its severity', () => {
  const rows = [...readPage('docs/errors.md').matchAll(/^\| `([A-Z_]+)` +\| (\w+)/gm)];
  expect(Object.fromEntries(rows.map(([, code, severity]) => [code, severity]))).toEqual(CODES);
});

it('lists each export with the first paragraph of its comment', async () => {
  const list = (exported) => exported.map(({ name, comment }) => `- **\`${name}\`**: ${comment}`);
  const sections = Object.entries(EXPORTS).flatMap(([entry, exported]) => {
    const values = list(exported.filter(({ isType }) => !isType));
    const types = list(exported.filter(({ isType }) => isType));
    return [`## ${entry}`, values.join('\n'), ...(types.length > 0 ? [`### Types of ${entry}`, types.join('\n')] : [])];
  });
  const opening =
    'These are all of the names that the packages export. An editor also shows their members, and examples.';
  await expect(`${['# Exports', opening, ...sections].join('\n\n')}\n`).toMatchFileSnapshot(
    '../docs/reference/exports.md',
  );
});

const rows = readPage('docs/reference/keys.md')
  .split('\n')
  .map((line) => line.split('|').map((cell) => cell.trim()));
const namesIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name);
const distinct = (keys) => [...new Set<string>(keys.map(relax))].sort();

it('lists exactly the keys that start-up reads or accepts', async () => {
  const parse = vi.spyOn(Settings.prototype, 'parse');
  const checkKeys = vi.spyOn(Settings.prototype, 'checkKeys');
  const checkSpelling = vi.spyOn(Settings.prototype, 'checkSpelling');
  // One key of each form of aspect makes start-up look at the others.
  await failure({ properties: { 'aspect.<name>.class': 'none', 'pointcut.<name>': 'bean(*)', aspectClass: 'none' } });
  const known = [
    ...parse.mock.calls.map(([key]) => key),
    ...checkKeys.mock.calls.flatMap(([prefix, names]) => names.map((name) => `${prefix}.${name}`)),
    ...checkSpelling.mock.calls.flat(2),
  ];
  const listed = rows.filter(([, first]) => first?.startsWith('`')).flatMap(([, keys]) => namesIn(keys));
  // The aspects behind decorators have names too.
  expect(distinct(listed)).toEqual(distinct(known.map((key) => key.replace(/^aspect\.\w+/, 'aspect.<name>'))));
});

it.each(BUILT_IN_KINDS)('lists exactly the keys of use=$name', ({ name, options }) => {
  const inProperties = Object.entries<any>(options).filter(([, { type, choices }]) => type ?? choices);
  const listed = rows.filter(([, use]) => use === name || use?.startsWith(`[${name}]`));
  expect(distinct(listed.flatMap(([, , keys]) => namesIn(keys)))).toEqual(distinct(inProperties.map(([key]) => key)));
});
