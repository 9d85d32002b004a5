import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { readSettings, StartupError, type Settings } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { isInstalled } from './application-files.js';

/** Where an application keeps its classes and its properties. It is plain data, since worker threads get a copy. */
export interface Layout {
  /** The real path of the folder where packages start. */
  readonly root: string;
  /** The project's folder, if the root is only its `bin` folder. */
  readonly project: string | undefined;
  readonly config: readonly string[] | undefined;
}

export const PROPERTIES_FILE = 'application.properties';

/** Finds the configuration beside the entry script or in the working directory, and reads `aop.root` from it. */
export function findLayout(entry: string | undefined): Layout {
  const folder = entry === undefined ? process.cwd() : dirname(entry);
  const project = basename(folder) === 'bin' && !isInstalled(folder) ? dirname(folder) : undefined;
  const folders = [...new Set([folder, process.cwd(), project ?? folder])];
  const pathsOf = (...names: string[]): string[] => folders.flatMap((each) => names.map((name) => join(each, name)));
  const yaml = pathsOf('application.yml', 'application.yaml').find((path) => existsSync(path) && mentionsAspects(path));
  const properties = pathsOf(PROPERTIES_FILE).find((path) => existsSync(path));
  // As in Spring, the properties beat the YAML.
  const files = [yaml, properties].filter((path) => path !== undefined);
  const config = files.length > 0 ? files : undefined;
  const settings = readSettings({ root: folder, config });
  const root = settings.get('aop.root');
  if (root === undefined) return { root: folder, project, config };
  const configFolder = config === undefined ? process.cwd() : dirname(config.at(-1)!);
  return { root: findRoot(root, [configFolder, folder], settings), project: undefined, config };
}

/** An existing application may have an `application.yml` of its own, whose keys and placeholders are not for mini. */
function mentionsAspects(path: string): boolean {
  // Without the zero bytes, UTF-16 reads like ASCII.
  return /^\W*(aspect|aop|pointcut)["']?\s*[.:]/im.test(readFileSync(path, 'latin1').replaceAll('\0', ''));
}

function findRoot(name: string, bases: readonly string[], settings: Settings): string {
  const paths = [...new Set([...bases, process.cwd()].map((base) => resolve(base, name)))];
  const found = paths.find((path) => existsSync(path) && statSync(path).isDirectory());
  if (found !== undefined) return realpathSync(found);
  const message = `"${name}" is not a folder. Looked for:\n  ${paths.join('\n  ')}`;
  const remedy = 'Give the folder where the packages start, such as dist.';
  throw new StartupError([problem('FILE_NOT_FOUND', settings.placeOf('aop.root'), message, remedy)]);
}
