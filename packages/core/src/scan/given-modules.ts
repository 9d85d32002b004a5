import { isAbsolute, resolve } from 'node:path';
import { pathUnder } from '../config/text-file.js';
import { isNeverScanned, SCRIPT_EXTENSION, type ModuleSource } from './module-source.js';

/** Modules by path, each loaded or behind a function that loads it: what `import.meta.glob` gives. */
export type Modules = Readonly<Record<string, unknown>>;

export function givenModules(modules: Modules, root: string, scannedFolders: readonly string[]): ModuleSource {
  const keys = Object.keys(modules);
  const paths = pathsUnderRoot(keys, root, scannedFolders);
  const byPath = new Map(paths.map((path, index) => [path, modules[keys[index]!]]));
  return {
    list(folder) {
      const inside = paths.filter((path) => isInside(path, folder));
      if (inside.length === 0) return undefined;
      return inside.filter((path) => SCRIPT_EXTENSION.test(path) && !isNeverScanned(path, folder)).sort();
    },
    async load(path) {
      const entry = byPath.get(path);
      return (typeof entry === 'function' ? await entry() : entry) as object;
    },
    text: () => undefined,
    describe: (folder) => `${folder || '.'}/ in the "modules" option`,
  };
}

/** A glob's keys start from the file that holds it, so folders in front of the scanned packages are dropped. */
function pathsUnderRoot(keys: string[], root: string, scannedFolders: readonly string[]): string[] {
  const paths = keys.map((key) => {
    const underRoot = isAbsolute(key) || key.startsWith('..') ? pathUnder(root, resolve(root, key)) : undefined;
    return underRoot ?? key.replaceAll('\\', '/').replace(/^(\.{0,2}\/)+/, '');
  });
  for (let shorter = paths; shorter.length > 0;) {
    if (shorter.some((path) => scannedFolders.some((folder) => isInside(path, folder)))) return shorter;
    const first = shorter[0]!.slice(0, shorter[0]!.indexOf('/') + 1);
    if (first === '' || !shorter.every((path) => path.startsWith(first))) break;
    shorter = shorter.map((path) => path.slice(first.length));
  }
  return paths;
}

function isInside(path: string, folder: string): boolean {
  return folder === '' || path.startsWith(`${folder}/`);
}
