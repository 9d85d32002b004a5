import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { node, repository, run, writeFiles } from './support/disk.js';
import { blocksOf, printsOf, PROJECT, readPage } from './support/samples.js';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(repository, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
  ...['core', 'aop', 'web'].map((name) => `packages/${name}/README.md`),
];
const bin = (name) => join(repository, 'node_modules/.bin', name);

describe.each(pages)('%s', (page) => {
  const blocks = blocksOf(page).filter(({ needs }) => !needs);
  const samples = blocks
    .filter(({ language }) => language === 'ts')
    .map((block, index) => ({ ...block, path: block.path ?? `src/samples/sample${index}.ts` }));

  // The tutorial's files change from step to step, and an integration test follows it.
  if (samples.length > 0 && page !== 'docs/tutorial.md') {
    it("has samples that compile with the README's settings, and print what they say", async () => {
      const files = [...blocks.filter(({ path }) => path), ...samples].map(({ path, text }) => [path, text]);
      const root = writeFiles({
        ...PROJECT,
        'vitest.config.js': 'export default { test: { dir: "src" } };',
        ...Object.fromEntries(files),
      });
      expect(await run(bin('tsc'), [], root)).toMatchObject({ status: 0, stdout: '' });

      for (const { path, text } of samples.filter((each) => /\/(main|sample\d+|.*\.test)\.ts$/.test(each.path))) {
        const script = join(root, path.replace('src', 'dist').replace(/ts$/, 'js'));
        // Only the page's application reads the page's application.properties.
        const cwd = path.includes('sample') ? dirname(script) : root;
        const outcome = await (path.endsWith('.test.ts') ? run(bin('vitest'), ['run'], root) : node([script], cwd));
        expect(outcome, path).toMatchObject({ status: 0 });
        if (!path.endsWith('.test.ts')) expect(printsOf(text), `${path} must say what it prints`).not.toEqual([]);
        for (const printed of printsOf(text)) expect(outcome.stdout).toContain(printed);
      }
    }, 90_000);
  }

  it('has no link that leads nowhere', () => {
    const anchorsOf = (path) =>
      [...readPage(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title!
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...readPage(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return !existsSync(join(repository, path)) || (anchor && !anchorsOf(path).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
