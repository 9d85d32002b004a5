import { isClassSyntax, sourceTokens } from '../../../../internal/source-tokens.js';

/**
 * `Object` for a plain object, a built-in's name for its own instances, and `undefined` for those of a subclass, which may
 * hold more. It goes by name, since a test runner's sandbox or fake clock has other prototypes.
 */
export function dataTypeOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return 'Object';
  if (Object.getPrototypeOf(prototype) === null) {
    const isPlain = Object.hasOwn(prototype, 'isPrototypeOf') || Reflect.ownKeys(prototype).length === 0;
    return isPlain ? 'Object' : undefined;
  }
  if (Buffer.isBuffer(value)) return 'Buffer';
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return tag !== 'Object' && tag === value.constructor?.name ? tag : undefined;
}

/** What follows a `this` that only has a property read or written. */
const ACCESSORS = new Set(['.', '?.', '[']);
/** What comes before a `this` that is handed to nobody who could look up its hidden state. */
const HARMLESS = new Set(['return', '...']);

/**
 * Whether the fields of a class's instances are all of their state. Besides a `#private` name, a class can hide state in
 * a WeakMap, which is also what a compiler turns such a name into. To read that, a method has to give `this` away.
 */
export function showsAllItsState(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype) return true;
  const type = Object.hasOwn(prototype, 'constructor') && prototype.constructor;
  if (typeof type !== 'function' || !isClassSyntax(type) || declaresHiddenState(type)) return false;
  for (const key of Reflect.ownKeys(prototype)) {
    const parts: unknown[] = Object.values(Object.getOwnPropertyDescriptor(prototype, key) ?? {});
    if (parts.some((part) => typeof part === 'function' && part !== type && givesAwayThis(part))) return false;
  }
  return showsAllItsState(Object.getPrototypeOf(prototype) as object | null);
}

/** A `#name`, `map.set(this, …)`, or a compiler's helper such as `__privateAdd(this, …)`. */
function declaresHiddenState(type: Function): boolean {
  const tokens = [...sourceTokens(type)];
  return tokens.some(({ type: kind, value }, at) => {
    if (kind === 'PrivateIdentifier') return true;
    if (tokens[at + 1]?.value !== '(' || tokens[at + 2]?.value !== 'this' || tokens[at + 3]?.value !== ',')
      return false;
    return value === 'set' || value.toLowerCase().includes('private');
  });
}

function givesAwayThis(method: Function): boolean {
  const words = Array.from(sourceTokens(method), ({ value }) => value);
  return words.some(
    (word, at) => word === 'this' && !ACCESSORS.has(words[at + 1] ?? '') && !HARMLESS.has(words[at - 1] ?? ''),
  );
}
