import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { node, repository, run, writeFiles } from './support/disk.js';

const read = (page) => readFileSync(join(repository, page), 'utf8');
const pages = [
  'README.md',
  ...readdirSync(join(repository, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
  ...['core', 'aop', 'web'].map((name) => `packages/${name}/README.md`),
];
const bin = (name) => join(repository, 'node_modules/.bin', name);

/** The blocks of a page. One whose first line names a file is that file of the page's application. */
function blocksOf(page) {
  return [...read(page).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({
    language,
    text: text!,
    path: /^(?:\/\/|#) ([\w/.-]+\.\w+)\n/.exec(text!)?.[1],
  }));
}

const tsconfig = blocksOf('README.md').find(({ path }) => path === 'tsconfig.json')!.text;

describe.each(pages)('%s', (page) => {
  const blocks = blocksOf(page);
  const samples = blocks
    .filter(({ language }) => language === 'ts')
    .map((block, index) => ({ ...block, path: block.path ?? `src/samples/sample${index}.ts` }));

  if (samples.length > 0) {
    it("has samples that compile with the README's settings, and print what they say", async () => {
      const files = [...blocks.filter(({ path }) => path), ...samples].map(({ path, text }) => [path, text]);
      const root = writeFiles({
        'package.json': '{ "type": "module" }',
        'tsconfig.json': tsconfig,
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
        for (const [, printed] of text.matchAll(/\/\/ prints: (.*)/g)) expect(outcome.stdout).toContain(printed);
      }
    }, 90_000);
  }

  it('has no link that leads nowhere', () => {
    const anchorsOf = (path) =>
      [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title!
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return !existsSync(join(repository, path)) || (anchor && !anchorsOf(path).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
