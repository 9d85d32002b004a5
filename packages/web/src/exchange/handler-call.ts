import type { MaybePromise } from '../async/maybe-promise.js';
import type { RequestPath } from '../http/request-path.js';
import { Model, type RedirectAttributes } from '../views/model.js';
import type { Exchange } from './exchange.js';
import type { HandlerInterceptor, HandlerMethod } from './handler-interceptor.js';

/** Handing on to the next step, rather than returning to a loop, spares a request a promise at each wait. */
export type Step = (call: HandlerCall) => MaybePromise;

/** A method that was prepared at start-up for handling requests, or errors. */
export interface Handler {
  readonly method: HandlerMethod;
  /** Another path for what it serves under `path`, which interceptors must take for the same. */
  aliasOf?(path: RequestPath): readonly string[] | undefined;
  /** Binds the arguments, calls the method, sets the call's `result`, and goes on with `next`. */
  handle(call: HandlerCall, next: Step): MaybePromise;
}

/** The handler that was chosen for a request. */
export interface Match {
  readonly handler: Handler;
  /** The route's pattern, as text. */
  readonly route?: string;
  readonly variables: ReadonlyMap<string, string>;
  /** Which of the route's `produces` the client wants. */
  readonly contentType?: string;
}

/** One pass through the dispatcher, which its steps fill in. A request makes one, and one more for each forward. */
export class HandlerCall {
  readonly exchange: Exchange;
  readonly path: RequestPath;
  readonly handler: Handler;
  readonly variables: Match['variables'];
  /** The type that was agreed on through `produces`. */
  contentType: string | undefined;
  /** Those that let it through, innermost first. */
  interceptors: HandlerInterceptor[] | undefined;
  args: unknown[] = [];
  result: unknown;
  /** What a step threw, unless an exception handler has dealt with it. */
  error: unknown;
  redirectAttributes: RedirectAttributes | undefined;
  #model: Model | undefined;

  constructor(exchange: Exchange, path: RequestPath, { handler, variables, contentType }: Match) {
    this.exchange = exchange;
    this.path = path;
    this.handler = handler;
    this.variables = variables;
    this.contentType = contentType;
  }

  get model(): Model {
    this.#model ??= new Model().addAllAttributes(this.exchange.forwarded ?? {});
    return this.#model;
  }

  /** Forgets what a handler that failed had gathered. */
  startOver(): void {
    this.#model = undefined;
    this.redirectAttributes = undefined;
    this.contentType = undefined;
    this.args = [];
  }
}
