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
