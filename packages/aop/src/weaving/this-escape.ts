import { reflect, type Class } from '@mini/core';
import { sourceOf } from './join-points.js';

const BARE_THIS = /\bthis\b(?!\s*(\??\.|\[))/;
const RETURNED_THIS = /(\breturn|=>|\bresolve\()\s*this\s*[;,)}\n]/;
const escapes = new WeakMap<Class, boolean>();

/**
 * Whether a method's promise could resolve to the real object, which a proxy has to swap for itself. That takes a
 * second promise, so it is spared where the source never uses `this` as a value.
 */
export function mayResolveToThis(target: object, method: Function, isAdvised: boolean): boolean {
  // Others may hold the promise of a method that is not async, so replacing it takes plain evidence.
  if (Reflect.get(method, Symbol.toStringTag) !== 'AsyncFunction')
    return isAdvised && RETURNED_THIS.test(sourceOf(method));
  const type = Object.getPrototypeOf(target)?.constructor as Class | undefined;
  if (typeof type !== 'function' || type === Object) return true;
  if (!escapes.has(type)) {
    const sources = reflect(type).lineage.map(sourceOf);
    escapes.set(
      type,
      sources.some((source) => !source.startsWith('class') || BARE_THIS.test(source)),
    );
  }
  return escapes.get(type)! || BARE_THIS.test(sourceOf(method));
}
