import { didYouMean, type Setup } from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Marks } from '../annotations.js';
import { invalidBean, providerOf, requireMethod, type AnnotatedBean } from '../beans.js';
import type { Call, HandlerMethod } from '../call.js';
import { checked } from '../declaration-error.js';
import { adopt, after, attempt, inTurn, type Eventually } from '../eventually.js';
import type { RequestPath } from '../request/request-path.js';
import { ModelAndView } from '../results/model-and-view.js';
import { PathPattern } from '../routing/path-pattern.js';

/** What an `@Interceptor` has: one of these at least. Each may be async. */
export interface HandlerInterceptor {
  /** Runs before any argument is read. Giving `false` ends the request with whatever was set on the response. */
  preHandle?(
    request: IncomingMessage,
    response: ServerResponse,
    handler: HandlerMethod,
  ): boolean | void | Promise<boolean | void>;
  /** Runs after a handler that did not throw, and before its result is written. */
  postHandle?(
    request: IncomingMessage,
    response: ServerResponse,
    handler: HandlerMethod,
    modelAndView: ModelAndView | undefined,
  ): unknown;
  /** Runs last, if this interceptor's `preHandle` let the request through. `error` is one that no exception handler took. */
  afterCompletion?(request: IncomingMessage, response: ServerResponse, handler: HandlerMethod, error: unknown): unknown;
}

export interface MappedInterceptor {
  readonly instance: () => HandlerInterceptor;
  covers(path: RequestPath): boolean;
}

const OPTIONS = ['include', 'exclude', 'name', 'provides', 'inject'];

export function readInterceptors(setup: Setup, beans: readonly AnnotatedBean[]): MappedInterceptor[] {
  const read = (bean: AnnotatedBean): MappedInterceptor | undefined => {
    const given = Marks.interceptor.on(bean);
    if (given === undefined) return undefined;
    const options = given === true ? {} : given;
    // A mistyped option, or a path in place of the options, would quietly change what a guard covers.
    const unknown = typeof options === 'string' ? options : Object.keys(options).find((key) => !OPTIONS.includes(key));
    if (unknown !== undefined) {
      throw invalidBean(`"${unknown}" is not an option.`, `${didYouMean(unknown, OPTIONS)}Write { include, exclude }.`);
    }
    requireMethod(bean, '@Interceptor', 'preHandle', 'postHandle', 'afterCompletion');
    const patterns = (paths: string | readonly string[]): PathPattern[] =>
      [paths].flat().map((path) => new PathPattern(path));
    const include = patterns(options.include ?? []);
    const exclude = patterns(options.exclude ?? []);
    return {
      instance: providerOf(setup, bean.info),
      // In doubt a path is covered: a last slash does not get it past `include`, nor into `exclude`.
      covers: (path) =>
        (include.length === 0 || include.some((pattern) => pattern.matchSegments(path.segments))) &&
        !exclude.some((pattern) => pattern.match(path)),
    };
  };
  return beans.flatMap((bean) => checked(setup, bean.info.place, () => read(bean)) ?? []);
}

/** The interceptors of one call. */
export class InterceptorChain {
  readonly #mapped: readonly MappedInterceptor[];
  readonly #call: Call;
  readonly #handler: HandlerMethod;
  /** Those that let the request through, innermost first. */
  readonly #entered: HandlerInterceptor[] = [];

  constructor(mapped: readonly MappedInterceptor[], call: Call, handler: HandlerMethod) {
    this.#mapped = mapped;
    this.#call = call;
    this.#handler = handler;
  }

  /** Tells whether the request goes on. Where it does not, its response has been ended. */
  preHandle(): Eventually<boolean> {
    if (this.#mapped.length === 0) return true;
    const { exchange, path } = this.#call;
    const { request, response } = exchange;
    exchange.handOut();
    const goesOn = inTurn(this.#mapped, (mapped) => {
      if (!mapped.covers(path)) return true;
      const interceptor = mapped.instance();
      return after(adopt(interceptor.preHandle?.(request, response, this.#handler)), (verdict) => {
        // A guard that gives null or 0 has not said yes.
        if (!verdict && verdict !== undefined) return false;
        this.#entered.unshift(interceptor);
        return !response.writableEnded;
      });
    });
    return after(goesOn, (passed) => passed || after(exchange.saveSession(), () => endIfOpen(response)));
  }

  postHandle(): Eventually<boolean> {
    if (this.#entered.length === 0) return true;
    const { exchange, result } = this.#call;
    const modelAndView = result instanceof ModelAndView ? result : undefined;
    return inTurn(this.#entered, (interceptor) =>
      after(
        adopt(interceptor.postHandle?.(exchange.request, exchange.response, this.#handler, modelAndView)),
        () => true,
      ),
    );
  }

  /** Each runs, whatever the others do. */
  afterCompletion(): Eventually {
    if (this.#entered.length === 0) return undefined;
    const { exchange, error } = this.#call;
    const complete = (interceptor: HandlerInterceptor): Eventually<void> =>
      after(
        adopt(interceptor.afterCompletion?.(exchange.request, exchange.response, this.#handler, error)),
        () => undefined,
      );
    return inTurn(this.#entered, (interceptor) =>
      attempt(
        () => complete(interceptor),
        (failure) => exchange.log('error', failure, 'afterCompletion failed'),
      ),
    );
  }
}

function endIfOpen(response: ServerResponse): false {
  if (!response.writableEnded && response.listenerCount('unpipe') === 0) response.end();
  return false;
}
