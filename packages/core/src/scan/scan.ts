import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import { annotationsOn } from '../metadata/annotation-store.js';
import { isStereotype } from '../metadata/annotation.js';
import type { Class } from '../metadata/token.js';
import type { Report } from '../problems/problem.js';
import { folderOf, type ClassPath } from './class-path.js';
import { readExclusions } from './exclusions.js';

/** A package to scan, and the place that asked for it. */
export interface ScanRequest {
  readonly name: string;
  readonly place: string;
}

/** What finding beans draws on. */
export interface Discovery {
  readonly config: Config;
  readonly classPath: ClassPath;
  readonly report: Report;
}

/** Imports every module of the packages, one after another, and gives the components among their exports. */
export async function scan(requests: readonly ScanRequest[], discovery: Discovery): Promise<Class[]> {
  const { config, classPath, report } = discovery;
  const { source } = classPath;
  const packages = requests.map((request) => ({ ...request, paths: source.list(folderOf(request.name)) }));
  const listed = packages.flatMap(({ paths = [] }) => paths);
  const isExcluded = await readExclusions(listed, config.settings, report);
  const isIncluded = (path: string): boolean => !isExcluded?.(path);

  const components = new Set<Class>();
  for (const { name, place, paths } of packages) {
    const folder = source.describe(folderOf(name));
    if (!paths) {
      const near = report.isFlooded ? '' : didYouMean(name, (source.list('') ?? []).flatMap(packagesAbove));
      const message = `There is no package "${name}". Looked for the folder ${folder}.`;
      const remedy = `${near}A package is a folder under "root", written with dots.`;
      report.error(problem('PACKAGE_NOT_FOUND', place, message, remedy));
      continue;
    }
    let isEmpty = true;
    for (const classes of await classPath.loadAll(paths.filter(isIncluded))) {
      const found = classes?.filter((type) => annotationsOn(type).marks?.some(isStereotype));
      if (found?.length !== 0) isEmpty = false;
      for (const type of found ?? []) components.add(type);
    }
    if (isEmpty) {
      const message = `The package "${name}" holds no bean. Looked in ${folder}.`;
      const remedy = 'Export a class marked @Component(), @Service() or the like from a module there.';
      report.error(problem('PACKAGE_EMPTY', place, message, remedy));
    }
  }
  if (!isExcluded) return [...components];
  // An index module may pass on a class from an excluded one.
  return [...components].filter((type) => {
    const file = classPath.fileOf(type);
    return file === undefined || isIncluded(file);
  });
}

function packagesAbove(path: string): string[] {
  const folders = path.split('/').slice(0, -1);
  return folders.map((_, index) => folders.slice(0, index + 1).join('.'));
}
