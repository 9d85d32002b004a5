import { readdirSync, readFileSync, realpathSync, statSync, type Stats } from 'node:fs';
// A named import of createRequire would clash with the banner that ES module bundles need.
import nodeModule from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { guardedImport } from './guarded-import.js';
import { isNeverScanned, SCRIPT_EXTENSION, type ModuleSource } from './module-source.js';

/** The real path of the script that Node was started with, which may have been named without its extension. */
export function entryScript(): string | undefined {
  if (process.argv[1] === undefined) return undefined;
  const path = resolve(process.argv[1]);
  try {
    return nodeModule.createRequire(path).resolve(path);
  } catch {
    // With `node -e` or the REPL, the first argument is no script.
    return undefined;
  }
}

export function diskModules(root: string): ModuleSource {
  const entry = entryScript();
  const prefersTypeScript = /\.[cm]?tsx?$/.test(entry ?? '');

  function list(start: string): string[] | undefined {
    if (!statOf(join(root, start))?.isDirectory()) return undefined;
    const seen = new Set([entry]);
    const modules = new Map<string, string>();
    const links: string[] = [];

    const visit = (path: string): void => {
      const stats = statOf(join(root, path));
      if (!stats || !(stats.isDirectory() || SCRIPT_EXTENSION.test(path))) return;
      const real = realpathSync(join(root, path));
      if (seen.has(real)) return;
      seen.add(real);
      if (!stats.isDirectory()) {
        // Where a compiler writes beside its sources, both hold the same classes.
        const stem = path.replace(SCRIPT_EXTENSION, '');
        if (!modules.has(stem) || /tsx?$/.test(path) === prefersTypeScript) modules.set(stem, path);
        return;
      }
      for (const child of readdirSync(real, { withFileTypes: true })) {
        const childPath = path === '' ? child.name : `${path}/${child.name}`;
        if (isNeverScanned(childPath, start)) continue;
        if (child.isSymbolicLink()) links.push(childPath);
        else visit(childPath);
      }
    };

    visit(start);
    // Links come last, so that a class is named after its real folder. One to a folder above would widen the scan.
    const above = realpathSync(join(root, start));
    for (const link of links) {
      const leadsUp = statOf(join(root, link)) && above.startsWith(join(realpathSync(join(root, link)), '/'));
      if (!leadsUp) visit(link);
    }
    return [...modules.values()].sort();
  }

  return {
    list,
    load(path) {
      const file = realpathSync(join(root, path));
      return guardedImport(file, () => import(/* @vite-ignore */ pathToFileURL(file).href));
    },
    text: (path) => readFileSync(join(root, path), 'utf8'),
    describe: (folder) => join(root, folder),
  };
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
