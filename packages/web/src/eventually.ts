/** A value now, or a promise of it. Steps deal in these, so that a request which never waits meets no promise. */
export type Eventually<T = unknown> = T | Promise<T>;

/** Passes the value on: at once, or when its promise is fulfilled. */
export function after<T, R>(value: Eventually<T>, next: (value: T) => Eventually<R>): Eventually<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `try` and `catch`, for work that may throw or reject. */
export function attempt<T>(work: () => Eventually<T>, recover: (error: unknown) => Eventually<T>): Eventually<T> {
  try {
    const outcome = work();
    return outcome instanceof Promise ? outcome.catch(recover) : outcome;
  } catch (error) {
    return recover(error);
  }
}

/** Visits each item once the visit before has ended, until one gives `false`. Tells whether none did. */
export function inTurn<T>(items: readonly T[], visit: (item: T) => unknown, from = 0): Eventually<boolean> {
  for (let index = from; index < items.length; index++) {
    const outcome = visit(items[index]!);
    if (outcome instanceof Promise) return outcome.then((value) => value !== false && inTurn(items, visit, index + 1));
    if (outcome === false) return false;
  }
  return true;
}

/** What an application's code returned, with any thenable, such as a lazy query, made a real promise. */
export function adopt<T>(value: T | PromiseLike<T>): Eventually<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function' ? Promise.resolve(value) : (value as T);
}
