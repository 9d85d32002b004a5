import { isAsyncFunction, isThenable } from '../../../internal/type-checks.js';
import type { Candidate } from '../pointcut/match.js';
import type { AdviceFunction, AdviceType } from './aspect.js';
import { Invocation, type Link } from './join-point.js';
import { isPlainPromise, thenKeepingProperties, thenKeepingStringKeys } from './promises.js';

interface LinkOptions {
  readonly candidate: Candidate;
  /** Names the advice and its aspect, for errors. */
  readonly description: string;
  /** Whether the caller expects a promise, so that before advice can be waited for. */
  readonly mayWait: boolean;
  logError(error: unknown, message: string): void;
}

/** Puts one piece of advice around the rest of a chain. */
export function link(type: AdviceType, advice: AdviceFunction, inner: Link, options: LinkOptions): Link {
  if (type === 'around') return around(advice, inner, options);
  if (type === 'before') return before(advice, inner, options);
  return after(advice, inner, type !== 'afterThrowing', type !== 'afterReturning', options);
}

function around(advice: AdviceFunction, inner: Link, { candidate }: LinkOptions): Link {
  const position = { candidate, inner };
  return (target, args) => advice(new Invocation(position, target, args));
}

function before(advice: AdviceFunction, inner: Link, options: LinkOptions): Link {
  const { candidate, description, mayWait } = options;
  const position = { candidate };
  const wait = (pending: PromiseLike<unknown>, target: unknown, args: readonly unknown[]): unknown => {
    if (mayWait) return Promise.resolve(pending).then(() => inner(target, args));
    detach(pending, options);
    throw new TypeError(
      `${description} returned a promise, but ${candidate.signature} is not async and cannot wait for it, so the call ` +
        'was refused. Declare the method async, make the advice synchronous, or set allowAsync on the aspect.',
    );
  };
  return (target, args) => {
    const outcome = advice(new Invocation(position, target, args));
    return isThenable(outcome) ? wait(outcome, target, args) : inner(target, args);
  };
}

function after(advice: AdviceFunction, inner: Link, onReturn: boolean, onThrow: boolean, options: LinkOptions): Link {
  const position = { candidate: options.candidate };
  const then = isAsyncFunction(options.candidate.method.implementation) ? thenKeepingStringKeys : thenKeepingProperties;
  const onSettling = (promise: Promise<unknown>, target: unknown, args: readonly unknown[]): unknown => {
    const adviseThen = (result: unknown, error: unknown, finish: () => unknown): unknown => {
      const outcome = advice(new Invocation(position, target, args, result, error));
      return isThenable(outcome) ? Promise.resolve(outcome).then(finish) : finish();
    };
    return then(
      promise,
      onReturn ? (value) => adviseThen(value, undefined, () => value) : undefined,
      onThrow ? (error) => adviseThen(undefined, error, () => Promise.reject(error)) : undefined,
    );
  };
  return (target, args) => {
    let result: unknown;
    try {
      result = inner(target, args);
    } catch (error) {
      if (onThrow) detach(advice(new Invocation(position, target, args, undefined, error)), options);
      throw error;
    }
    if (isPlainPromise(result)) return onSettling(result, target, args);
    if (onReturn) detach(advice(new Invocation(position, target, args, result, undefined)), options);
    return result;
  };
}

function detach(outcome: unknown, options: LinkOptions): void {
  if (isThenable(outcome)) logRejection(outcome, options);
}

function logRejection(pending: PromiseLike<unknown>, options: LinkOptions): void {
  const message = `${options.description} failed after ${options.candidate.signature} had ended`;
  Promise.resolve(pending).catch((error) => options.logError(error, message));
}

/** Makes a link behave like an async function: it always returns a promise, even if advice throws. */
export function alwaysAsync(inner: Link): Link {
  return (target, args) => {
    try {
      const result = inner(target, args);
      return result instanceof Promise ? result : Promise.resolve(result);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

/** Runs the advice only for calls whose arguments pass the test. */
export function conditional(test: (args: readonly unknown[]) => boolean, advised: Link, inner: Link): Link {
  return (target, args) => (test(args) ? advised(target, args) : inner(target, args));
}
