import { didYouMean, type Setup } from '@mini/core';
import type { ServerResponse } from 'node:http';
import { Marks } from '../annotations.js';
import { invalidBean, providerOf, requireMethod, type AnnotatedBean } from '../beans.js';
import type { Call } from '../call.js';
import { checked } from '../declaration-error.js';
import { adopt, after, attempt, inTurn, type Eventually } from '../eventually.js';
import type { RequestPath } from '../request/request-path.js';
import { ModelAndView } from '../results/model-and-view.js';
import type { HandlerInterceptor } from '../handler-interceptor.js';
import { PathPattern } from '../routing/path-pattern.js';

interface MappedInterceptor {
  readonly instance: () => HandlerInterceptor;
  covers(path: RequestPath, alias: readonly string[] | undefined): boolean;
}

const OPTIONS = ['include', 'exclude', 'name', 'provides', 'inject'];

/** Runs the `@Interceptor` beans that cover a call's path. */
export class Interceptors {
  readonly #mapped: readonly MappedInterceptor[];

  constructor(setup: Setup, beans: readonly AnnotatedBean[]) {
    this.#mapped = readInterceptors(setup, beans);
  }

  /** Tells whether the request goes on. Where it does not, its response has been ended. */
  preHandle(call: Call): Eventually<boolean> {
    if (this.#mapped.length === 0) return true;
    const { exchange, path, handler } = call;
    const { request, response } = exchange;
    const alias = handler.aliasOf?.(path);
    const goesOn = inTurn(this.#mapped, (mapped) => {
      if (!mapped.covers(path, alias)) return true;
      const interceptor = mapped.instance();
      exchange.handOut();
      return after(adopt(interceptor.preHandle?.(request, response, handler.method)), (verdict) => {
        // A guard that gives null or 0 has not said yes.
        if (!verdict && verdict !== undefined) return false;
        (call.interceptors ??= []).unshift(interceptor);
        return !response.writableEnded;
      });
    });
    return after(goesOn, (passed) => passed || after(exchange.saveSession(), () => endIfOpen(response)));
  }

  postHandle({ interceptors, exchange, handler, result }: Call): Eventually {
    if (!interceptors) return undefined;
    const { request, response } = exchange;
    const modelAndView = result instanceof ModelAndView ? result : undefined;
    return inTurn(interceptors, (each) => waitFor(each.postHandle?.(request, response, handler.method, modelAndView)));
  }

  /** Each runs, whatever the others do. */
  afterCompletion({ interceptors, exchange, handler, error }: Call): Eventually {
    if (!interceptors) return undefined;
    const { request, response } = exchange;
    return inTurn(interceptors, (each) =>
      attempt(
        () => waitFor(each.afterCompletion?.(request, response, handler.method, error)),
        (failure) => exchange.log('error', failure, 'afterCompletion failed'),
      ),
    );
  }
}

/** Only what `preHandle` gives can stop a request. */
function waitFor(returned: unknown): Eventually<void> {
  return after(adopt(returned), () => undefined);
}

function readInterceptors(setup: Setup, beans: readonly AnnotatedBean[]): MappedInterceptor[] {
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
      covers: (path, alias) =>
        (include.length === 0 ||
          include.some((pattern) => pattern.matchSegments(path.segments) ?? (alias && pattern.matchSegments(alias)))) &&
        !exclude.some((pattern) => pattern.match(path)),
    };
  };
  return beans.flatMap((bean) => checked(setup, bean.info.place, () => read(bean)) ?? []);
}

function endIfOpen(response: ServerResponse): false {
  if (!response.writableEnded && response.listenerCount('unpipe') === 0) response.end();
  return false;
}
