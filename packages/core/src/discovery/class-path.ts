import { posix } from 'node:path';
import { isClass, type Class } from '../metadata/token.js';
import { problemsIn } from '../problems/foreign-error.js';
import { messageOf, type Report } from '../problems/problem.js';
import type { ModuleSource } from './module-source.js';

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
  readonly #declaredNames = new Map<string, Set<string> | undefined>();
  readonly #byName = new Map<string, Class[]>();
  readonly #listings = new Map<string, string[]>();

  constructor(source: ModuleSource, report: Report, mask: (text: string) => string) {
    this.source = source;
    this.#report = report;
    this.#mask = mask;
  }

  /** The classes that a module exports; `undefined` once it has been reported that the import fails. */
  async load(path: string): Promise<Class[] | undefined> {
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
      const problem = { code: 'IMPORT_FAILED', place: path, message: 'Importing it failed', remedy: remedyFor(error) };
      for (const each of problemsIn(error, problem, this.#mask)) this.#report.error(each);
      return undefined;
    }
  }

  /** Finds a class by its qualified name, importing its package if the scan has not. */
  async find(qualifiedName: string): Promise<Class | undefined> {
    const name = qualifiedName.split('.').at(-1)!;
    const known = (): Class | undefined =>
      this.#byName.get(name)?.find((type) => this.qualifiedName(type) === qualifiedName);
    if (known()) return known();
    const folder = folderOf(qualifiedName.replace(/\.?[^.]*$/, ''));
    for (const path of this.#list(folder)) {
      // Importing runs a module, so those that can't hold the class are left alone.
      if (posix.dirname(path) === (folder || '.') && this.#declares(path, name) !== false) await this.load(path);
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

  #list(folder: string): string[] {
    if (!this.#listings.has(folder)) this.#listings.set(folder, this.source.list(folder) ?? []);
    return this.#listings.get(folder)!;
  }

  #findHome(type: Class, exporters: string[]): string | undefined {
    const holdsSource = (path: string): boolean =>
      this.source.text(path)?.includes(Function.prototype.toString.call(type)) ?? false;
    const declaring = exporters.filter((path) => this.#declares(path, type.name) !== false);
    if (declaring.length === 1) return declaring[0];
    if (declaring.length > 1) return declaring.find(holdsSource) ?? this.#likeliest(type, declaring);
    const elsewhere = this.#list('').filter((path) => this.#declares(path, type.name));
    return exporters.find(holdsSource) ?? elsewhere.find(holdsSource) ?? elsewhere[0];
  }

  /** Without source text: the module named after the class, else one that is no index, with the fewest exports. */
  #likeliest(type: Class, paths: string[]): string | undefined {
    const cost = (path: string): number => {
      const stem = posix.parse(path).name.replace(/[-_.]/g, '').toLowerCase();
      const kind = stem === type.name.toLowerCase() ? 0 : stem === 'index' ? 2 : 1;
      return kind * 1e9 + this.#exports.get(path)!.length * 1e3 - path.split('/').length;
    };
    return paths.toSorted((a, b) => cost(a) - cost(b))[0];
  }

  /** `undefined` where the source text can't be had. */
  #declares(path: string, name: string): boolean | undefined {
    if (!this.#declaredNames.has(path)) {
      const text = this.source.text(path);
      const names = [...(text ?? '').matchAll(DECLARATION)].map((match) => match[1] ?? match[2] ?? 'default');
      this.#declaredNames.set(path, text === undefined ? undefined : new Set(names));
    }
    return this.#declaredNames.get(path)?.has(name);
  }
}

const DECLARATION =
  /\bdefault\s+class\s*(?=\{|extends\b)|\b(?:class|function)\s+([\p{ID_Continue}$]+)|\b(?:const|let|var)\s+([\p{ID_Continue}$]+)\s*=(?!\s*(?:require\b|[\w$]+\.[\w$]+;))/gu;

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
    return 'Point "root" at compiled output, or run with tsx. Under Vitest, pass the "modules" option.';
  }
  return 'Fix the module, or list it in scan.exclude.';
}
