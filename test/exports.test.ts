import { describe, expect, it } from 'vitest';
import { node, writeFiles } from './support/disk.js';
import { EXPORTS } from './support/exports.js';

describe.each(Object.entries(EXPORTS))('%s', (entry, exported) => {
  // Each line of the record is a promise to users: add with care, and never remove.
  it('exports what is recorded', async () => {
    const lines = exported.map(({ name, isType }) => `${isType ? 'type ' : ''}${name}\n`);
    await expect(lines.sort().join('')).toMatchFileSnapshot(`golden/exports-${entry.slice(6).replace('/', '-')}.txt`);
  });

  it('exports those values from its bundle, and no others', async () => {
    const root = writeFiles({ 'main.mjs': `console.log(JSON.stringify(Object.keys(await import('${entry}'))))` });
    const { stdout } = await node(['main.mjs'], root, { LOGGING_LEVEL: 'silent' });
    expect(JSON.parse(stdout)).toEqual(exported.filter(({ isType }) => !isType).map(({ name }) => name));
  });

  it('has a comment on each export', () => {
    expect(exported.filter(({ comment }) => !comment).map(({ name }) => name)).toEqual([]);
  });
});
