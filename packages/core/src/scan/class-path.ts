import { posix } from 'node:path';
import { getOrCreate } from '../../../internal/memoize.js';
import { relax } from '../../../internal/names.js';
import { messageOf, problem } from '../../../internal/problems.js';
import { declaredNames, sourceOf } from '../../../internal/source-tokens.js';
import { isClass } from '../../../internal/type-checks.js';
import type { Class } from '../metadata/token.js';
import { problemsIn } from '../problems/foreign-error.js';
import type { Report } from '../problems/problem.js';
import type { ModuleSource } from './module-source.js';
import { preloadGroups } from './preload.js';

export function folderOf(packageName: string): string {
  return packageName.split(/[./]/).filter(Boolean).join('/');
}

/** Loads modules and knows, for each class that they export, the module that defines it and so its package. */
export class ClassPath {
  readonly source: ModuleSource;
  readonly #report: Report;
  readonly #mask: (text: string) => string;
  readonly #exports = new Map<string, Class[] | undefined>();
  readonly #exporters = new Map<Class, string[]>();
  readonly #homes = new Map<Class, string | undefined>();
  readonly #texts = new Map<string, string | undefined>();
  readonly #byName = new Map<string, Class[]>();
  readonly #listings = new Map<string, string[]>();

  constructor(source: ModuleSource, report: Report, mask: (text: string) => string) {
    this.source = source;
    this.#report = report;
    this.#mask = mask;
  }

  /** Runs modules one after another, though it reads them side by side as far as that changes nothing. */
  async loadAll(paths: readonly string[]): Promise<(Class[] | undefined)[]> {
    const loaded: (Class[] | undefined)[] = [];
    for (const group of preloadGroups(paths, (path) => this.#text(path))) {
      if (group.length > 1) await this.source.preload?.(group);
      for (const path of group) loaded.push(await this.#load(path));
    }
    return loaded;
  }

  /** The classes that a module exports; `undefined` once it has been reported that the import fails. */
  async #load(path: string): Promise<Class[] | undefined> {
    if (this.#exports.has(path)) return this.#exports.get(path);
    this.#exports.set(path, undefined);
    try {
      const classes = exportedClasses(await this.source.load(path));
      this.#exports.set(path, classes);
      for (const type of classes) {
        if (!this.#exporters.has(type)) this.#byName.set(type.name, [...(this.#byName.get(type.name) ?? []), type]);
        this.#exporters.set(type, [...(this.#exporters.get(type) ?? []), path]);
        this.#homes.delete(type);
      }
      return classes;
    } catch (error) {
      const failure = problem('IMPORT_FAILED', path, 'Importing it failed', remedyFor(error));
      for (const each of problemsIn(error, failure, this.#mask)) this.#report.error(each);
      return undefined;
    }
  }

  /** Finds a class by its qualified name, importing its package if the scan has not. */
  async find(qualifiedName: string): Promise<Class | undefined> {
    const name = qualifiedName.slice(qualifiedName.lastIndexOf('.') + 1);
    const known = (): Class | undefined =>
      this.#byName.get(name)?.find((type) => this.qualifiedName(type) === qualifiedName);
    if (known()) return known();
    const folder = folderOf(qualifiedName.slice(0, -name.length));
    for (const path of this.#list(folder)) {
      // Importing runs a module, so those that can't hold the class are left alone.
      if (posix.dirname(path) === (folder || '.') && this.#declares(path, name) !== false) await this.#load(path);
    }
    return known();
  }

  get classes(): Class[] {
    return [...this.#exporters.keys()];
  }

  qualifiedName(type: Class): string {
    const file = this.fileOf(type);
    // Each class has a shape of its own, for which `type.name` would build a cache that is never used again.
    const name: string = Reflect.get(type, 'name');
    return file ? file.slice(0, file.lastIndexOf('/') + 1).replaceAll('/', '.') + name : name;
  }

  /** The module that defines the class, rather than one that passes it on. */
  fileOf(type: Class): string | undefined {
    const exporters = this.#exporters.get(type);
    if (!exporters) return undefined;
    if (!this.#homes.has(type)) this.#homes.set(type, this.#findHome(type, exporters));
    return this.#homes.get(type);
  }

  /** The module that declares a class which no module exports. One that failed to load has been reported already. */
  loadedModuleHiding(type: Class, by: 'name' | 'source'): string | undefined {
    const exportsNamesake = (classes: Class[]): boolean => classes.some(({ name }) => name === type.name);
    for (const [path, classes] of this.#exports) {
      if (!classes || exportsNamesake(classes)) continue;
      if (by === 'name' ? this.#declares(path, type.name) : this.#text(path)?.includes(sourceOf(type))) return path;
    }
    return undefined;
  }

  #list(folder: string): string[] {
    return getOrCreate(this.#listings, folder, () => this.source.list(folder) ?? []);
  }

  #findHome(type: Class, exporters: string[]): string | undefined {
    // Only a loader that compiles the file, as tsx does, gives a class whose source is not in it.
    const holdsSource = (path: string): boolean => this.#text(path)?.includes(sourceOf(type)) ?? false;
    const holder = exporters.find(holdsSource);
    if (holder !== undefined) return holder;
    const declaring = exporters.filter((path) => this.#declares(path, type.name) !== false);
    if (declaring.length > 0) return this.#likeliest(type, declaring);
    const elsewhere = this.#list('').filter((path) => this.#declares(path, type.name));
    return elsewhere.find(holdsSource) ?? elsewhere[0];
  }

  /** The module named after the class, else one that is no index, with the fewest exports and the longest path. */
  #likeliest(type: Class, paths: string[]): string | undefined {
    const stem = (path: string): string => relax(posix.parse(path).name).replaceAll('.', '');
    const isNamed = (path: string): number => Number(stem(path) === relax(type.name));
    const isIndex = (path: string): number => Number(stem(path) === 'index');
    const exported = (path: string): number => this.#exports.get(path)?.length ?? 0;
    const depth = (path: string): number => path.split('/').length;
    return paths.toSorted(
      (a, b) => isNamed(b) - isNamed(a) || isIndex(a) - isIndex(b) || exported(a) - exported(b) || depth(b) - depth(a),
    )[0];
  }

  /** `undefined` where the source text can't be had. */
  #declares(path: string, name: string): boolean | undefined {
    const text = this.#text(path);
    if (text === undefined) return undefined;
    if (!text.includes(name)) return false;
    const { classes, variables } = declaredNames(text);
    return classes.has(name) || variables.has(name);
  }

  #text(path: string): string | undefined {
    if (!this.#texts.has(path)) this.#texts.set(path, this.source.text(path));
    return this.#texts.get(path);
  }
}

function exportedClasses(module: object): Class[] {
  // What a CommonJS module exports is all under `default`, where Node can't tell the names.
  const { default: main } = module as { default?: unknown };
  const nested: unknown[] = typeof main === 'object' && main !== null ? Object.values(main) : [];
  return [...new Set([...Object.values(module), ...nested].filter(isClass))];
}

function remedyFor(error: unknown): string {
  if (/before initialization/.test(messageOf(error))) {
    return 'Two modules import each other, so a class is still undefined. Write @Autowired(() => TheClass), and where types are emitted, declare the type as InstanceType<typeof TheClass>.';
  }
  if ((error as NodeJS.ErrnoException | undefined)?.code === 'ERR_UNKNOWN_FILE_EXTENSION') {
    return 'Point "root" at compiled output, or run with node --import @oxc-node/core/register. Under Vitest, pass the "modules" option.';
  }
  return 'Fix the module, or list it in scan.exclude.';
}
