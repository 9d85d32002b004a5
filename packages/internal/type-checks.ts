/** Whether `new` may work on it: a class, or a function in the older style. `source-tokens.ts` tells the two apart. */
export function isClass(value: unknown): value is abstract new (...args: never[]) => unknown {
  // Each class has a shape of its own, so reading a property of one misses V8's caches, where this test needs none.
  return typeof value === 'function' && Object.hasOwn(value, 'prototype');
}

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

export function isAsyncFunction(value: unknown): boolean {
  return typeof value === 'function' && Reflect.get(value, Symbol.toStringTag) === 'AsyncFunction';
}

/** Whether it is a `function*`, async or not. */
export function isGeneratorFunction(method: Function): boolean {
  return String(Reflect.get(method, Symbol.toStringTag)).endsWith('GeneratorFunction');
}

/** Whether `await` would wait for it, as for a promise or a query builder. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof (value as Partial<PromiseLike<unknown>>).then === 'function';
}
