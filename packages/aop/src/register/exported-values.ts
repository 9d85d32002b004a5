import { isModuleNamespaceObject, isProxy } from 'node:util/types';
import { isObject } from '../../../internal/type-checks.js';
import { isCallable } from '../weaving/advisable-methods.js';
import { isMarked } from '../weaving/function-identity.js';

/** A module's exported objects and functions, including the members of a default export such as `{ A, B }`. */
export function exportedValues(bindings: readonly (() => unknown)[], all: unknown): object[] {
  const named = bindings.map(readIfSet);
  if (!isInspectable(all)) return named.filter(isInspectable);
  const main = propertyOf(all, 'default');
  const isLiteral = isInspectable(main) && Object.getPrototypeOf(main) === Object.prototype;
  const inMain = isLiteral ? propertiesOf(main) : [];
  return [all, ...propertiesOf(all), ...inMain].filter(isInspectable);
}

/** Looking into a proxy would run the application's traps. The proxy of a marked function has none for that. */
export function isInspectable(value: unknown): value is object {
  return isObject(value) && (!isProxy(value) || isMarked(value));
}

function propertiesOf(exports: object): unknown[] {
  if (Array.isArray(exports) || ArrayBuffer.isView(exports)) return [];
  // `Object.keys` reads each binding of a namespace, which throws during a circular import.
  const keys = isModuleNamespaceObject(exports) ? Object.getOwnPropertyNames(exports) : Object.keys(exports);
  return keys.map((key) => propertyOf(exports, key));
}

/** Reads an export. A compiler's getter is run, but a hand-written getter is not, since it may load a module. */
function propertyOf(exports: object, key: string): unknown {
  if (isModuleNamespaceObject(exports) || Object.hasOwn(exports, '__esModule'))
    return readIfSet(() => (Object.hasOwn(exports, key) ? Reflect.get(exports, key) : undefined));
  return Object.getOwnPropertyDescriptor(exports, key)?.value;
}

/** Ignores a binding that a circular import has left uninitialised. The module that declares it reports it later. */
function readIfSet(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Whether an export is a function to call, or an object literal that holds one. */
export function isFunctionExport(value: object): boolean {
  if (typeof value === 'function') return isCallable(value);
  return (
    Object.getPrototypeOf(value) === Object.prototype && propertiesOf(value).filter(isInspectable).some(isCallable)
  );
}
