import { readFileSync } from 'node:fs';
import { reflect, type Class } from '@mini/core';
import { lazy } from '../../../internal/memoize.js';
import { isClass } from '../../../internal/type-checks.js';
import { declaredNames, isClassSyntax, sourceOf } from '../../../internal/source-tokens.js';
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

  /** The exported classes, and the unexported superclasses that the same modules declare. */
  get classes(): Class[] {
    return [...this.#paths.keys()];
  }

  readonly locate: Locate = (type) => {
    const file = this.#paths.get(type);
    if (file === undefined) return { qualifiedName: type.name, file };
    const packagePrefix = file.slice(0, file.lastIndexOf('/') + 1).replaceAll('/', '.');
    return { qualifiedName: packagePrefix + (type.name || 'default'), file };
  };

  /**
   * Indexes a module's exports. A class that it only re-exports belongs to another module or a library, and is skipped.
   */
  add(file: string, path: string, exported: readonly object[]): ModuleExports {
    const added: Class[] = [];
    const isDeclared = declarationsIn(file);
    const isOwn = (type: Class): boolean => (this.#paths.has(type) ? this.#paths.get(type) === path : isDeclared(type));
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

/** The class that a value is, or is an instance of. A function counts only if it has methods or a superclass. */
export function classBehind(value: object): Class | undefined {
  const type: unknown = typeof value === 'function' ? value : Object.getPrototypeOf(value)?.constructor;
  if (!isClass(type) || type === Object || type === Array) return undefined;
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
