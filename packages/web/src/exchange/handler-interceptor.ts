import type { Class, ClassInfo } from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ModelAndView } from '../views/model-and-view.js';

/** What is about to handle a request, as interceptors see it. */
export interface HandlerMethod {
  readonly beanName: string;
  /** Missing for the dispatcher's own handlers, which serve static files and OPTIONS. */
  readonly beanType: Class | undefined;
  readonly methodName: string;
  /** The annotation's value on the method, or else on its class. */
  annotation<T>(marker: { on(target: Pick<ClassInfo, 'marks'>): T | undefined }): T | undefined;
}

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
