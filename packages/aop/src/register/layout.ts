import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { readSettings, StartupError, type Settings } from '@mini/core';
import { problem } from '../../../internal/problems.js';

/** Where an application keeps its classes and its properties. It is plain data, since worker threads get a copy. */
export interface Layout {
  /** The real path of the folder where packages start. */
  readonly root: string;
  readonly config: string | readonly string[] | undefined;
}

export const PROPERTIES_FILE = 'application.properties';

/** Finds the properties file beside the entry script or in the working directory, and reads `aop.root` from it. */
export function findLayout(entry: string | undefined): Layout {
  const folder = entry === undefined ? process.cwd() : dirname(entry);
  const config = [folder, process.cwd()].map((each) => join(each, PROPERTIES_FILE)).find((path) => existsSync(path));
  const settings = readSettings({ root: folder, config });
  const root = settings.get('aop.root');
  if (root === undefined) return { root: folder, config };
  const configFolder = config === undefined ? process.cwd() : dirname(config);
  return { root: findRoot(root, [configFolder, folder], settings), config };
}

function findRoot(name: string, bases: readonly string[], settings: Settings): string {
  const paths = [...new Set([...bases, process.cwd()].map((base) => resolve(base, name)))];
  const found = paths.find((path) => existsSync(path) && statSync(path).isDirectory());
  if (found !== undefined) return realpathSync(found);
  const message = `"${name}" is not a folder. Looked for:\n  ${paths.join('\n  ')}`;
  const remedy = 'Give the folder where the packages start, such as dist.';
  throw new StartupError([problem('FILE_NOT_FOUND', settings.placeOf('aop.root'), message, remedy)]);
}
