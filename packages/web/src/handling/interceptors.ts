import type { Setup } from '@mini/core';
import type { ServerResponse } from 'node:http';
import { COMPONENT_OPTIONS } from '../../../internal/options.js';
import { problem } from '../../../internal/problems.js';
import { toNativePromise, andThen, attempt, inSequence, type MaybePromise } from '../async/maybe-promise.js';
import {
  hasDependents,
  invalidBean,
  providerOf,
  requireMethod,
  type AnnotatedBean,
} from '../declarations/annotated-beans.js';
import { Annotations } from '../declarations/annotations.js';
import { refuseUnknownOptions, reportFaults } from '../declarations/declaration-error.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import type { HandlerInterceptor } from '../exchange/handler-interceptor.js';
import type { RequestPath } from '../http/request-path.js';
import { PathPattern, warnOfRegularExpression } from '../routing/path-pattern.js';
import { ModelAndView } from '../views/model-and-view.js';

interface MappedInterceptor {
  readonly instance: () => HandlerInterceptor;
  covers(path: RequestPath, alias: readonly string[] | undefined): boolean;
}

/** Runs the `@Interceptor` beans that cover a call's path. */
export class Interceptors {
  readonly #mapped: readonly MappedInterceptor[];

  constructor(setup: Setup, beans: readonly AnnotatedBean[]) {
    this.#mapped = readInterceptors(setup, beans);
    warnOfUnmarked(setup, beans);
  }

  /** Tells whether the request goes on. Where it does not, its response has been ended. */
  preHandle(call: HandlerCall): MaybePromise<boolean> {
    if (this.#mapped.length === 0) return true;
    const { exchange, path, handler } = call;
    const { request, response } = exchange;
    const alias = handler.aliasOf?.(path);
    const goesOn = inSequence(this.#mapped, (mapped) => {
      if (!mapped.covers(path, alias)) return true;
      const interceptor = mapped.instance();
      exchange.exposeToUserCode();
      return andThen(toNativePromise(interceptor.preHandle?.(request, response, handler.method)), (verdict) => {
        // A guard that gives null or 0 has not said yes.
        if (!verdict && verdict !== undefined) return false;
        call.interceptors ??= [];
        call.interceptors.unshift(interceptor);
        return !response.writableEnded;
      });
    });
    return andThen(goesOn, (passed) => passed || andThen(exchange.saveSession(), () => endIfOpen(response)));
  }

  postHandle({ interceptors, exchange, handler, result }: HandlerCall): MaybePromise {
    if (!interceptors) return undefined;
    const { request, response } = exchange;
    const modelAndView = result instanceof ModelAndView ? result : undefined;
    return inSequence(interceptors, (each) =>
      waitFor(each.postHandle?.(request, response, handler.method, modelAndView)),
    );
  }

  /** Each runs, whatever the others do. */
  afterCompletion({ interceptors, exchange, handler, error }: HandlerCall): MaybePromise {
    if (!interceptors) return undefined;
    const { request, response } = exchange;
    return inSequence(interceptors, (each) =>
      attempt(
        () => waitFor(each.afterCompletion?.(request, response, handler.method, error)),
        (failure) => exchange.log('error', failure, 'afterCompletion failed'),
      ),
    );
  }
}

/** Only what `preHandle` gives can stop a request. */
function waitFor(returned: unknown): MaybePromise<void> {
  return andThen(toNativePromise(returned), () => undefined);
}

function readInterceptors(setup: Setup, beans: readonly AnnotatedBean[]): MappedInterceptor[] {
  const read = (bean: AnnotatedBean): MappedInterceptor | undefined => {
    const given = Annotations.interceptor.on(bean);
    if (given === undefined) return undefined;
    const options = given === true ? {} : given;
    // A mistyped option, or a path in place of the options, would quietly change what a guard covers.
    if (typeof options === 'string')
      throw invalidBean(`"${options as string}" is not an option.`, 'Write { include, exclude }.');
    refuseUnknownOptions('INVALID_WEB_BEAN', options, ['include', 'exclude', ...COMPONENT_OPTIONS]);
    requireMethod(bean, '@Interceptor', 'preHandle', 'postHandle', 'afterCompletion');
    const patterns = (paths: string | readonly string[]): PathPattern[] =>
      [paths].flat().map((path) => new PathPattern(path));
    const include = patterns(options.include ?? []);
    const exclude = patterns(options.exclude ?? []);
    for (const pattern of [...include, ...exclude]) warnOfRegularExpression(setup, bean.info.place, pattern);
    // In doubt a path is covered: a last slash does not get it past `include`, nor into `exclude`.
    const includes = (segments: readonly string[] | undefined): boolean =>
      segments !== undefined && include.some((pattern) => pattern.matchSegments(segments));
    const covers: MappedInterceptor['covers'] = (path, alias) =>
      (include.length === 0 || includes(path.segments) || includes(alias)) &&
      !exclude.some((pattern) => pattern.match(path));
    return { instance: providerOf(setup, bean.info), covers };
  };
  return beans.flatMap((bean) => reportFaults(setup, bean.info.place, () => read(bean)) ?? []);
}

/** Warns of a bean that has a `preHandle` which nothing would call: it is no interceptor, and no other bean uses it. */
function warnOfUnmarked(setup: Setup, beans: readonly AnnotatedBean[]): void {
  const marked = new Set(beans.filter((bean) => Annotations.interceptor.on(bean)).map(({ info }) => info));
  for (const bean of setup.beans) {
    if (!bean.class || !('preHandle' in bean.class.type.prototype) || marked.has(bean)) continue;
    if (hasDependents(setup, bean)) continue;
    const message = 'It has a method preHandle, but is not marked as an interceptor, so it guards nothing.';
    setup.warn(problem('INVALID_WEB_BEAN', bean.place, message, 'Mark the class @Interceptor().'));
  }
}

function endIfOpen(response: ServerResponse): false {
  if (!response.writableEnded && response.listenerCount('unpipe') === 0) response.end();
  return false;
}
