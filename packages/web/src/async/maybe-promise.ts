/** A value now, or a promise of it. Steps deal in these, so that a request which never waits meets no promise. */
export type MaybePromise<T = unknown> = T | Promise<T>;

/** Passes the value on: at once, or when its promise is fulfilled. */
export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `try` and `catch`, for work that may throw or reject. */
export function attempt<T>(work: () => MaybePromise<T>, recover: (error: unknown) => MaybePromise<T>): MaybePromise<T> {
  try {
    const outcome = work();
    return outcome instanceof Promise ? outcome.catch(recover) : outcome;
  } catch (error) {
    return recover(error);
  }
}

/** Like `promise.then(next, recover)`, which costs one promise where `attempt` and `andThen` together cost two. */
export function andThenOrElse(
  work: () => MaybePromise,
  next: () => MaybePromise,
  recover: (error: unknown) => MaybePromise,
): MaybePromise {
  let outcome: MaybePromise;
  try {
    outcome = work();
  } catch (error) {
    return recover(error);
  }
  return outcome instanceof Promise ? outcome.then(next, recover) : next();
}

/** Visits each item once the visit before has ended, until one gives `false`. Tells whether none did. */
export function inSequence<T>(items: readonly T[], visit: (item: T) => unknown, from = 0): MaybePromise<boolean> {
  for (let index = from; index < items.length; index++) {
    const outcome = visit(items[index]!);
    if (outcome instanceof Promise)
      return outcome.then((value) => value !== false && inSequence(items, visit, index + 1));
    if (outcome === false) return false;
  }
  return true;
}

/** What an application's code returned, with any thenable, such as a lazy query, made a real promise. */
export function toNativePromise<T>(value: T | PromiseLike<T>): MaybePromise<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function' ? Promise.resolve(value) : (value as T);
}

/** Asks each item in turn, until one gives a truthy answer or a promise of one. */
export function firstAnswer<T, R>(
  items: readonly T[],
  ask: (item: T) => R | PromiseLike<R>,
  from = 0,
): MaybePromise<R | undefined> {
  if (from === items.length) return undefined;
  return andThen(toNativePromise(ask(items[from]!)), (answer) => answer || firstAnswer(items, ask, from + 1));
}
