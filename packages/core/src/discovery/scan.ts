import { isComponentMark } from '../metadata/annotation.js';
import { marksOn } from '../metadata/mark-store.js';
import type { Class } from '../metadata/token.js';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Discovery } from './class-definitions.js';
import { folderOf } from './class-path.js';

/** A package to scan, and the place that asked for it. */
export interface ScanRequest {
  readonly name: string;
  readonly place: string;
}

/** Imports every module of the packages, and gives the components among their exports. */
export async function scan(packages: readonly ScanRequest[], discovery: Discovery): Promise<Class[]> {
  const { classPath, report } = discovery;
  const isExcluded = await exclusions(discovery);
  const components = new Set<Class>();
  for (const { name, place } of packages) {
    const folder = folderOf(name);
    const paths = classPath.source.list(folder);
    if (!paths) {
      const folders = (classPath.source.list('') ?? []).flatMap(packagesAbove);
      report.error({
        code: 'PACKAGE_NOT_FOUND',
        place,
        message: `There is no package "${name}". Looked for the folder ${classPath.source.describe(folder)}.`,
        remedy: `${didYouMean(name, folders)}A package is a folder under "root", written with dots.`,
      });
      continue;
    }
    let isEmpty = true;
    for (const path of paths.filter((each) => !isExcluded(each))) {
      const found = (await classPath.load(path))?.filter((type) => marksOn(type).marks?.some(isComponentMark));
      if (found?.length !== 0) isEmpty = false;
      for (const type of found ?? []) components.add(type);
    }
    if (isEmpty) {
      report.error({
        code: 'PACKAGE_EMPTY',
        place,
        message: `The package "${name}" holds no bean. Looked in ${classPath.source.describe(folder)}.`,
        remedy: 'Export a class marked @Component(), @Service() or the like from a module there.',
      });
    }
  }
  // An index module may pass on a class from an excluded one.
  return [...components].filter((type) => !isExcluded(classPath.fileOf(type) ?? ''));
}

async function exclusions({ config }: Discovery): Promise<(path: string) => boolean> {
  // The commas in {a,b} belong to the glob.
  const globs = (config.settings.get('scan.exclude') ?? '')
    .split(/,(?![^{]*\})/)
    .map((glob) => glob.trim().replace(/^\.\/|\/$/g, ''))
    .filter(Boolean);
  if (globs.length === 0) return () => false;
  const { default: picomatch } = await import('picomatch');
  const matches = picomatch(globs.flatMap((glob) => [glob, `${glob}/**`]));
  return (path) => matches(path);
}

function packagesAbove(path: string): string[] {
  const folders = path.split('/').slice(0, -1);
  return folders.map((_, index) => folders.slice(0, index + 1).join('.'));
}
