import type { Class } from '@mini/core';
import { isClass } from '../../../internal/type-checks.js';

const placeholders = new WeakMap<object, Class>();
const nameless = new WeakSet<Class>([Object]);

/**
 * Finds an object's class. `constructor` is only a hint, since a mixin may overwrite it and `Object.create` sets none.
 * If the class is not among the `known` classes either, a placeholder class is created for the prototype.
 */
export function classOf(value: unknown, known?: () => readonly Class[]): Class {
  const prototype: object = Object.getPrototypeOf(value) ?? Object.prototype;
  const claimed: unknown = prototype.constructor;
  if (isClass(claimed) && claimed.prototype === prototype) return claimed;
  return known?.().find((type) => type.prototype === prototype) ?? placeholderFor(prototype, claimed);
}

/** Whether the class has no name of its own to go by, as with an object literal. */
export function isNameless(type: Class): boolean {
  return nameless.has(type);
}

function placeholderFor(prototype: object, claimed: unknown): Class {
  const isAncestor = isClass(claimed) && Object.prototype.isPrototypeOf.call(claimed.prototype, prototype);
  // An object that inherits from an instance, and adds no method, counts as an instance of the same class.
  if (isAncestor && !hasMethodsBelow(claimed.prototype, prototype)) return claimed;
  let placeholder = placeholders.get(prototype);
  if (!placeholder) {
    const name = isAncestor ? claimed.name : 'Object';
    placeholder = Object.defineProperties(function () {}, {
      name: { value: name },
      prototype: { value: prototype },
    }) as unknown as Class;
    placeholders.set(prototype, placeholder);
    if (name === 'Object') nameless.add(placeholder);
  }
  return placeholder;
}

function hasMethodsBelow(ancestor: object, prototype: object): boolean {
  if (prototype === ancestor) return false;
  const properties = Object.values(Object.getOwnPropertyDescriptors(prototype));
  return (
    properties.some(({ value }) => typeof value === 'function') ||
    hasMethodsBelow(ancestor, Object.getPrototypeOf(prototype))
  );
}
