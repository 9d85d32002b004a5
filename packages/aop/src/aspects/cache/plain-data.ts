import { isClassSyntax, sourceTokens } from '../../../../internal/source-tokens.js';

/**
 * Gives `Object` for a plain object, the name of a built-in class for its instances, and `undefined` for anything else,
 * including a built-in's subclass. It compares names, since a test runner's sandbox has its own prototypes.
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

/** After `this`, these tokens only read or write a property. */
const ACCESSORS = new Set(['.', '?.', '[']);
/** Before `this`, these tokens do not pass the instance to code that could look up hidden state. */
const HARMLESS = new Set(['return', '...']);

/**
 * Whether an instance's public fields are all of its state. A class can hide state in `#private` fields or in a
 * WeakMap, which is what compilers turn those fields into. A method that reads a WeakMap has to pass `this` to it.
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

/** Looks for a `#name`, `map.set(this, …)`, or a compiler's helper such as `__privateAdd(this, …)`. */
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
