import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { describe, expect, it } from 'vitest';
import { repository } from './support/disk.js';
import { readPage } from './support/samples.js';

function importsOf(name) {
  const root = join(repository, 'packages', name, 'src');
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'));
  return files.flatMap((file) =>
    [
      ...readFileSync(join(root, file), 'utf8').matchAll(/(?:^(?:import|export|\}) .*?from |\bimport\()'([^']+)'/gm),
    ].map(([, specifier]) => ({
      from: file,
      to: specifier!.startsWith('.') ? relative(root, join(root, dirname(file), specifier!)) : specifier!,
      isRelative: specifier!.startsWith('.'),
    })),
  );
}

const folderOf = (file) => (file.includes(sep) ? file.split(sep)[0] : '.');

const foldersIn = (path) =>
  readdirSync(join(repository, path), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);

/** The imports from one folder to another, among the folders directly under `parent`. Its own files count as `.`. */
function edgesUnder(parent: string, imports: ReturnType<typeof importsOf>) {
  return imports
    .filter(({ isRelative }) => isRelative)
    .map(({ from, to }) => [relative(parent, from), relative(parent, to)])
    .filter((paths) => !paths.some((path) => path.startsWith('..')))
    .map((paths) => paths.map(folderOf))
    .filter(([from, to]) => from !== to);
}

describe.each(['core', 'aop', 'web'])('the source of %s', (name) => {
  const imports = importsOf(name);

  it('has no circle of folders that import each other, counting its root as one', () => {
    const edges = edgesUnder('.', imports);
    expect(edges).not.toEqual([]);
    // An import into a folder that imports nothing more is on no circle. Taking those away must leave none.
    let left = edges;
    for (let before = 0; before !== left.length;) {
      before = left.length;
      left = left.filter(([, to]) => left.some(([from]) => from === to));
    }
    expect([...new Set(left.map((edge) => edge.join(' -> ')))]).toEqual([]);
  });

  it('reaches other packages only through the public entry of core', () => {
    const outside = imports.filter(({ to }) => to.startsWith('..') || to.startsWith('@mini/'));
    const allowed = ({ to }) => to === '@mini/core' || to.startsWith(join('../../internal/'));
    expect(outside.filter((each) => !allowed(each))).toEqual([]);
  });

  it('has a folder for each folder of its tests', () => {
    const inSource = foldersIn(`packages/${name}/src`);
    expect(foldersIn(`test/${name}`).filter((each) => each !== 'golden' && !inSource.includes(each))).toEqual([]);
  });
});

it("lists aop's folders on the architecture page, each below those that it imports", () => {
  const [, table] = /^## aop\n[^|]*((?:\|.*\n)+)/m.exec(readPage('docs/architecture.md'))!;
  const listed = [...table!.matchAll(/^\| `(\w+)\/`/gm)].map(([, folder]) => folder!);
  const edges = edgesUnder('.', importsOf('aop')).filter(([from]) => from !== '.');
  expect(new Set(listed)).toEqual(new Set(edges.flat()));
  expect(edges.filter(([from, to]) => listed.indexOf(from) < listed.indexOf(to))).toEqual([]);
});

it('has no folder of aspects/ that imports another', () => {
  const edges = edgesUnder('aspects', importsOf('aop'));
  expect(edges).toContainEqual(['.', 'cache']);
  expect(edges.filter(([from]) => from !== '.')).toEqual([]);
});

it.each([
  ['aop', '.', 'register', 'container'],
  ['aop', 'transactions', '.', 'drivers'],
  ['core', 'masking', 'detection', 'record'],
])('in %s/%s, %s/ does not import %s/', (name, parent, from, to) => {
  const edges = edgesUnder(parent, importsOf(name));
  expect(edges.flat()).toEqual(expect.arrayContaining([from, to]));
  expect(edges).not.toContainEqual([from, to]);
});
