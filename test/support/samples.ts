import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { repository } from './disk.js';

export function readPage(page: string) {
  return readFileSync(join(repository, page), 'utf8');
}

/**
 * The code blocks of a page. One whose first line names a file is that file of the page's application. A word after
 * the language, as in "ts postgres", names a server that the block needs, and so leaves it to an integration test.
 */
export function blocksOf(page: string) {
  return [...readPage(page).matchAll(/^```(\w+)(?: (\w+))?\n(.*?)^```/gms)].map(([, language, needs, text]) => ({
    language,
    needs,
    text: text!,
    path: /^(?:\/\/|#) ([\w/.-]+\.\w+)\n/.exec(text!)?.[1],
  }));
}

/** What a sample says that it prints. */
export function printsOf(text: string) {
  return [...text.matchAll(/\/\/ prints: (.*)/g)].map(([, printed]) => printed!);
}

/** The files that a project has before any sample is added. */
export const PROJECT = {
  'package.json': '{ "type": "module" }',
  'tsconfig.json': blocksOf('README.md').find(({ path }) => path === 'tsconfig.json')!.text,
};
