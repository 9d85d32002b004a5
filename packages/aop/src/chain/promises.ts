/** Subclasses and other thenables may be lazy queries, which calling `then` would start. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise && value.constructor === Promise && value.then === Promise.prototype.then;
}

/**
 * `follow` for the promise of an async method. Only advice can have attached anything to that, and listing its
 * symbols, among which are Node's own, would cost more than the `then`.
 */
export const thenKeepingStringKeys: typeof thenKeepingProperties = (promise, onValue, onError) => {
  for (const _ in promise) return thenKeepingProperties(promise, onValue, onError);
  return promise.then(onValue, onError);
};

/** `promise.then(…)` that keeps what was attached to the promise, such as a `cancel` function. */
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
