import type { Masker } from '@mini/core';
import { failureWarner } from '../../../../internal/failure-warnings.js';
import { getOrCreate } from '../../../../internal/memoize.js';
import { isAsyncFunction, isThenable } from '../../../../internal/type-checks.js';
import type { ProceedingJoinPoint } from '../../chain/join-point.js';
import { isPlainPromise, thenKeepingStringKeys } from '../../chain/promises.js';
import type { AdvisedMethod } from '../../kinds/aspect-kind.js';

/** How a call ended. `lazy` means an Observable or a thenable such as a query, which observing would start. */
export type Ending = 'returned' | 'threw' | 'lazy';

export type ObservedCall = Pick<ProceedingJoinPoint, 'args' | 'proceed'>;
export type ObservedMethod = Pick<AdvisedMethod, 'signature' | 'method'>;

/** What an observer needs of a context's `Setup`. */
export interface ObserverHost {
  readonly masker: Masker;
  logger(): { warn(fields: object, message: string): void };
}

/** A host that gives no warnings, for a command that looks into the process and must leave its log alone. */
export function silentHost({ masker }: ObserverHost): ObserverHost {
  return { masker, logger: () => ({ warn() {} }) };
}

/** For each context, the signatures that have had the `LAZY_RESULT` warning. */
const warned = new WeakMap<ObserverHost, Set<string>>();

/** Observes one method's calls for logging, timing or tracing. A failure to observe never affects the call. */
export class Observer<State> {
  /** Reports that a call could not be recorded. */
  readonly report: (error: unknown) => void;
  readonly #host: ObserverHost;
  readonly #signature: string;
  readonly #isAsyncMethod: boolean;
  readonly #onEnd: (state: State, ending: Ending, outcome: unknown) => void;

  constructor(
    host: ObserverHost,
    { signature, method }: ObservedMethod,
    onEnd: (state: State, ending: Ending, outcome: unknown) => void,
  ) {
    this.report = failureWarner(`${signature} could not be recorded`, host.masker);
    this.#host = host;
    this.#signature = signature;
    this.#isAsyncMethod = isAsyncFunction(method.implementation);
    this.#onEnd = onEnd;
  }

  /** Proceeds, and hands `state` to `onEnd` with the way that the call ended. */
  observe(call: ObservedCall, state: State): unknown {
    let result: unknown;
    try {
      result = call.proceed();
    } catch (error) {
      this.#end(state, 'threw', error);
      throw error;
    }
    const kind = kindOf(result);
    if (kind === 'promise') return this.#observePromise(result as Promise<unknown>, state);
    this.#end(state, kind, result);
    return result;
  }

  #observePromise(promise: Promise<unknown>, state: State): Promise<unknown> {
    const onValue = (value: unknown): unknown => {
      this.#end(state, 'returned', value);
      return value;
    };
    if (!this.#isAsyncMethod) {
      // The method may already handle this promise. Returning a derived one could cause an unhandled rejection.
      promise.then(
        (value) => this.#end(state, 'returned', value),
        (error) => this.#end(state, 'threw', error),
      );
      return promise;
    }
    const onError = (error: unknown): never => {
      this.#end(state, 'threw', error);
      throw error;
    };
    return thenKeepingStringKeys(promise, onValue, onError);
  }

  #end(state: State, ending: Ending, outcome: unknown): void {
    try {
      if (ending === 'lazy') this.#warnOfLazyResult(outcome);
      this.#onEnd(state, ending, outcome);
    } catch (error) {
      this.report(error);
    }
  }

  #warnOfLazyResult(result: unknown): void {
    const signature = this.#signature;
    const signatures = getOrCreate(warned, this.#host, () => new Set());
    if (signatures.has(signature)) return;
    signatures.add(signature);
    const isQuery = isThenable(result);
    const what = isQuery ? 'a lazy query or other thenable' : 'an Observable';
    const remedy = isQuery
      ? 'Declare the method async, or leave it out of the pointcut if its callers build on the query.'
      : 'Return firstValueFrom() of it, or leave the method out of the pointcut.';
    const message = `${signature} returns ${what}, so its duration and its failures cannot be recorded. ${remedy}`;
    this.#host.logger().warn({ code: 'LAZY_RESULT', signature }, message);
  }
}

function kindOf(result: unknown): 'promise' | 'returned' | 'lazy' {
  if (typeof result !== 'object' || result === null) return 'returned';
  try {
    if (!isThenable(result)) return isObservable(result) ? 'lazy' : 'returned';
    return isPlainPromise(result) ? 'promise' : 'lazy';
  } catch {
    // A proxy or a getter may throw when `then` is read. Treat such a result as a plain value.
    return 'returned';
  }
}

/** The same test as RxJS's `isObservable`. NestJS services often return Observables. */
function isObservable(value: { lift?: unknown; subscribe?: unknown }): boolean {
  return typeof value.lift === 'function' && typeof value.subscribe === 'function';
}

/** Milliseconds, to the microsecond. */
export function rounded(milliseconds: number): number {
  return Math.round(milliseconds * 1000) / 1000;
}

/** The fields that tie a log record to a span. */
export interface SpanIds {
  readonly trace_id: string;
  readonly span_id: string;
}

/**
 * The span of each traced call, keyed by the arguments array, which all advice on a call shares. A logging aspect
 * outside the tracing aspect needs it, because the span is no longer active when the record is written.
 */
export const spansOfCalls = new WeakMap<readonly unknown[], SpanIds>();
