import { readFileSync } from 'node:fs';
import { reflect, type Class, type MethodInfo } from '@mini/core';
import { lazy } from '../../../internal/memoize.js';
import { isClass, isGeneratorFunction } from '../../../internal/type-checks.js';
import { declaredNames, isClassSyntax, sourceOf } from '../../../internal/source-tokens.js';
import type { ClassSite, Parameter } from '../marking/module-table.js';
import type { Locate } from '../pointcut/match-types.js';

/** What one module adds to the application. */
export interface ModuleExports {
  /** The classes that the module declares and exports, either directly or through an instance. */
  readonly classes: readonly Class[];
  readonly instances: readonly object[];
}

/** The classes that the application's modules have exported so far, each with the module that declares it. */
export class ClassIndex {
  readonly #paths = new Map<Class, string>();
  readonly #exported = new Set<Class>();
  /** The classes that marks have announced, exported or not. Only a bundle's have a `site`, with their written names. */
  readonly #declared = new WeakMap<Class, { path: string; site: ClassSite | undefined }>();

  /** The exported classes, and the unexported superclasses that the same modules declare. */
  get classes(): Class[] {
    return [...this.#paths.keys()];
  }

  readonly locate: Locate = (type) => {
    const declared = this.#declared.get(type);
    const file = declared?.path ?? this.#paths.get(type);
    if (file === undefined) return { qualifiedName: type.name, file };
    const packagePrefix = file.slice(0, file.lastIndexOf('/') + 1).replaceAll('/', '.');
    return { qualifiedName: packagePrefix + (this.nameOf(type) || 'default'), file };
  };

  nameOf(type: Class): string {
    return this.#declared.get(type)?.site?.name ?? type.name;
  }

  declare(type: Class, path: string, site?: ClassSite): void {
    this.#declared.set(type, { path, site });
  }

  /** Whether the class is exported, or is related by inheritance to one that is. */
  isNearExport(type: Class): boolean {
    return reflect(type).lineage.some((each) => this.#paths.has(each));
  }

  /** The method with the parameter names of its source, by which secrets are masked, if a bundler may have changed them. */
  asWritten(method: MethodInfo): MethodInfo {
    const [, parameters] =
      this.#declared.get(method.declaredBy)?.site?.methods.find(([name]) => name === method.name) ?? [];
    const overrides = method.overrides && this.asWritten(method.overrides);
    if (!parameters && overrides === method.overrides) return method;
    return Object.defineProperty(withParameters(method, parameters ?? method.parameters), 'overrides', {
      value: overrides,
    });
  }

  /**
   * Indexes a module's exports. A class that it only re-exports belongs to another module or a library, and is skipped.
   * A module in a bundle has no `file`.
   */
  add(file: string | undefined, path: string, exported: readonly object[]): ModuleExports {
    const added: Class[] = [];
    const isDeclared = file === undefined ? () => false : declarationsIn(file);
    const isOwn = (type: Class): boolean => {
      const known = this.#declared.get(type)?.path ?? this.#paths.get(type);
      return known === undefined ? isDeclared(type) : known === path;
    };
    for (const value of exported) {
      const type = classBehind(value);
      if (!type || this.#exported.has(type)) continue;
      const own = reflect(type).lineage.filter(isOwn);
      for (const each of own) this.#paths.set(each, path);
      // `nearest` is `type` itself, unless a decorator from another module has replaced the class with a subclass.
      const [nearest] = own;
      if (!nearest || this.#exported.has(nearest)) continue;
      this.#exported.add(nearest);
      added.push(nearest);
    }
    return { classes: added, instances: [...new Set(exported)].filter((value) => typeof value === 'object') };
  }
}

/** The same method, with parameters that were read from its source before a compiler or a mark could hide them. */
export function withParameters(method: MethodInfo, written: readonly Parameter[]): MethodInfo {
  const get = () => {
    const found = method.parameters;
    return written.map((parameter, index) => ({ type: undefined, marks: [], ...found[index], ...parameter }));
  };
  return Object.create(method, { parameters: { get } }) as MethodInfo;
}

/** The class that a value is, or is an instance of. A function counts only if it has methods or a superclass. */
export function classBehind(value: object): Class | undefined {
  const type: unknown = typeof value === 'function' ? value : Object.getPrototypeOf(value)?.constructor;
  if (!isClass(type) || type === Object || type === Array || isGeneratorFunction(type)) return undefined;
  const prototype: unknown = type.prototype;
  if (typeof prototype !== 'object' || prototype === null) return undefined;
  const isBare =
    Object.getOwnPropertyNames(prototype).length <= 1 && Object.getPrototypeOf(prototype) === Object.prototype;
  return isBare && !isClassSyntax(type) ? undefined : type;
}

/** Gives a test of whether the file declares a class: by its source, or by its name if a loader compiled the file. */
function declarationsIn(file: string): (type: Class) => boolean {
  const text = lazy(() => textOf(file));
  const names = lazy(() => declaredNames(text()));
  const hasName = (name: string): boolean => names().classes.has(name) || names().assigned.has(name);
  return (type) => text().includes(sourceOf(type)) || hasName(type.name || 'default');
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    // A virtual module from a loader has no file.
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return '';
    throw error;
  }
}
