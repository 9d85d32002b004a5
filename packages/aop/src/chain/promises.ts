/**
 * Whether the value is a native promise. A subclass or other thenable may be a lazy query, which `then` would start.
 */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise && value.constructor === Promise && value.then === Promise.prototype.then;
}

/**
 * A faster `thenKeepingProperties` for the promise of an async method, which rarely has properties. It looks only for
 * string keys, since listing the symbols, among which are Node's own, costs more than the `then`.
 */
export const thenKeepingStringKeys: typeof thenKeepingProperties = (promise, onValue, onError) => {
  for (const _ in promise) return thenKeepingProperties(promise, onValue, onError);
  return promise.then(onValue, onError);
};

/** Like `promise.then`, but copies the promise's own properties, such as a `cancel` function, to the new promise. */
export function thenKeepingProperties(
  promise: Promise<unknown>,
  onValue: ((value: unknown) => unknown) | undefined,
  onError?: (error: unknown) => unknown,
): Promise<unknown> {
  const derived = promise.then(onValue, onError);
  for (const key of Reflect.ownKeys(promise)) {
    // Node keeps the async context in properties of its own, which the new promise already has.
    if (Object.hasOwn(derived, key)) continue;
    const descriptor = Object.getOwnPropertyDescriptor(promise, key);
    if (descriptor?.enumerable) Reflect.defineProperty(derived, key, descriptor);
  }
  return derived;
}
