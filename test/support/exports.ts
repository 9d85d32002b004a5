import { dirname, join } from 'node:path';
import { readPage } from './samples.js';

/** The source of each entry point that users can import. */
const ENTRIES = {
  '@mini/core': 'packages/core/src/index.ts',
  '@mini/aop': 'packages/aop/src/index.ts',
  '@mini/aop/register': 'packages/aop/src/register/index.ts',
  '@mini/aop/bundler': 'packages/aop/src/bundler/index.ts',
  '@mini/web': 'packages/web/src/index.ts',
};

/** What each entry point exports, sorted by name, each with the first paragraph of its TSDoc comment. */
export const EXPORTS = Object.fromEntries(
  Object.entries(ENTRIES).map(([entry, path]) => [entry, exportsOf(path).sort((a, b) => (a.name < b.name ? -1 : 1))]),
);

function exportsOf(path: string) {
  const text = readPage(path);
  if (/^export (\*|default (?!function))/m.test(text)) throw new Error(`${path} must name each of its exports.`);
  const listed = [...text.matchAll(/^export (type )?\{([^}]*)\}/gm)].flatMap(([, allTypes, list]) =>
    [...list!.matchAll(/(type )?(\w+)/g)].map(([, type, name]) => ({ name: name!, isType: Boolean(allTypes ?? type) })),
  );
  const declared = [...text.matchAll(/^export (?:const|function|(interface)|(?=default)) ?(\w+)/gm)].map(
    ([, type, name]) => ({ name: name!, isType: Boolean(type) }),
  );
  return [...listed, ...declared].map((each) => ({ ...each, comment: commentOn(each.name, path) }));
}

/** Follows a name to the module that declares it. Where a value and a type share the name, the value comes first. */
function commentOn(name: string, path: string): string {
  const text = readPage(path);
  const [, from] = new RegExp(`^(?:im|ex)port [^;]*\\b${name}\\b[^;]* from '(\\.[^']*)\\.js';`, 'm').exec(text) ?? [];
  if (from) return commentOn(name, join(dirname(path), `${from}.ts`));
  const commentBefore = (keywords) =>
    new RegExp(
      `/\\*\\*((?:(?!\\*/)[^])*)\\*/\\nexport (?:abstract |async )?(?:(?:${keywords}) |(?=default))${name}\\b`,
    ).exec(text)?.[1];
  const comment = commentBefore('const|class|function') ?? commentBefore('interface|type') ?? '';
  const [opening] = comment
    .replace(/^ *\* ?/gm, '')
    .trim()
    .split(/\n\n|@example/);
  return opening!.replace(/\s+/g, ' ').trim();
}
