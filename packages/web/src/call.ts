import { Model, type RedirectAttributes } from './binding/model.js';
import type { Eventually } from './eventually.js';
import type { Exchange } from './exchange.js';
import type { HandlerInterceptor, HandlerMethod } from './handler-interceptor.js';
import type { RequestPath } from './request/request-path.js';
import type { Match } from './routing/conditions.js';
import type { Variables } from './routing/path-pattern.js';

/** A method that was prepared at start-up for handling requests, or errors. */
export interface Handler {
  readonly method: HandlerMethod;
  /** Another path for what it serves under `path`, which interceptors must take for the same. */
  aliasOf?(path: RequestPath): readonly string[] | undefined;
  /** Sets the call's `args`. */
  bind(call: Call): Eventually;
  /** Sets the call's `result`. */
  invoke(call: Call): Eventually<void>;
}

/** One pass through the dispatcher, which its steps fill in. A request makes one, and one more for each forward. */
export class Call {
  readonly exchange: Exchange;
  readonly path: RequestPath;
  readonly handler: Handler;
  readonly variables: Variables;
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

  constructor(exchange: Exchange, path: RequestPath, { handler, variables, contentType }: Match<Handler>) {
    this.exchange = exchange;
    this.path = path;
    this.handler = handler;
    this.variables = variables;
    this.contentType = contentType;
  }

  get model(): Model {
    return (this.#model ??= new Model().addAllAttributes(this.exchange.forwarded ?? {}));
  }

  /** Forgets what a handler that failed had gathered. */
  startOver(): void {
    this.#model = this.redirectAttributes = this.contentType = undefined;
    this.args = [];
  }
}

/** Gives the argument for one parameter of a handler. */
export type Argument = (call: Call) => Eventually;
