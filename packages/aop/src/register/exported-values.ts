import { isModuleNamespaceObject, isProxy } from 'node:util/types';
import { isObject } from '../../../internal/type-checks.js';

/** The objects and functions that a module exports, and those in a plain object that it exports, as `{ A, B }`. */
export function exportedValues(bindings: readonly (() => unknown)[], all: unknown): object[] {
  const named = bindings.map(readIfSet);
  if (!isInspectable(all)) return named.filter(isInspectable);
  const main = propertyOf(all, 'default');
  const isLiteral = isInspectable(main) && Object.getPrototypeOf(main) === Object.prototype;
  const inMain = isLiteral ? propertiesOf(main) : [];
  return [all, ...propertiesOf(all), ...inMain].filter(isInspectable);
}

/** Looking into a proxy would run the application's traps. */
function isInspectable(value: unknown): value is object {
  return isObject(value) && !isProxy(value);
}

function propertiesOf(exports: object): unknown[] {
  if (Array.isArray(exports) || ArrayBuffer.isView(exports)) return [];
  // Listing a namespace's enumerable keys reads each binding, which throws in a cycle.
  const keys = isModuleNamespaceObject(exports) ? Object.getOwnPropertyNames(exports) : Object.keys(exports);
  return keys.map((key) => propertyOf(exports, key));
}

/** Compilers export through getters. One that is written by hand may load a module, so it is left alone. */
function propertyOf(exports: object, key: string): unknown {
  if (isModuleNamespaceObject(exports) || Object.hasOwn(exports, '__esModule'))
    return readIfSet(() => (Object.hasOwn(exports, key) ? Reflect.get(exports, key) : undefined));
  return Object.getOwnPropertyDescriptor(exports, key)?.value;
}

/** What a cycle has left unset belongs to another module, which reports it once it has run. */
function readIfSet(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}
