import { readdirSync, readFileSync, realpathSync, statSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { entryScript } from '../../../internal/entry-script.js';
import { getOrCreate } from '../../../internal/memoize.js';
import { guardedImport } from './guarded-import.js';
import { isNeverScanned, SCRIPT_EXTENSION, type ModuleSource } from './module-source.js';
import { preload } from './preload.js';

export function diskModules(root: string): ModuleSource {
  const entry = entryScript();
  const prefersTypeScript = /\.[cm]?tsx?$/.test(entry ?? '');
  const realPaths = new Map<string, string>();
  const fileAt = (path: string): string => realPaths.get(path) ?? join(root, path);
  const urls = new Map<string, string>();

  function urlOf(path: string): string {
    return getOrCreate(urls, path, () => pathToFileURL(fileAt(path)).href);
  }

  function list(start: string): string[] | undefined {
    if (!statOf(join(root, start))?.isDirectory()) return undefined;
    const seen = new Set([entry]);
    const modules = new Map<string, string>();
    const links: string[] = [];

    const visit = (path: string, real: string, isFolder: boolean): void => {
      if (seen.has(real) || !(isFolder || SCRIPT_EXTENSION.test(path))) return;
      seen.add(real);
      if (!isFolder) {
        realPaths.set(path, real);
        // Where a compiler writes beside its sources, both hold the same classes.
        const stem = path.replace(SCRIPT_EXTENSION, '');
        if (!modules.has(stem) || /tsx?$/.test(path) === prefersTypeScript) modules.set(stem, path);
        return;
      }
      for (const child of readdirSync(real, { withFileTypes: true })) {
        const childPath = path === '' ? child.name : `${path}/${child.name}`;
        if (isNeverScanned(childPath, start)) continue;
        if (child.isSymbolicLink()) links.push(childPath);
        else visit(childPath, join(real, child.name), child.isDirectory());
      }
    };

    const realStart = realpathSync(join(root, start));
    visit(start, realStart, true);
    // Links come last, so that a class is named after its real folder. One to a folder above would widen the scan.
    for (const link of links) {
      const stats = statOf(join(root, link));
      const real = stats && realpathSync(join(root, link));
      if (real && !realStart.startsWith(join(real, '/'))) visit(link, real, stats.isDirectory());
    }
    return [...modules.values()].sort();
  }

  return {
    list,
    preload: (paths) => preload(paths.map(urlOf)),
    load: (path) => guardedImport(fileAt(path), () => import(/* @vite-ignore */ urlOf(path))),
    text: (path) => textOf(fileAt(path)),
    describe: (folder) => join(root, folder),
  };
}

/** `undefined` for a file that may not be read, which importing it reports. */
function textOf(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    if (['EACCES', 'EPERM', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

/** `undefined` for what does not exist, and for a link that dangles or loops. */
function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}
