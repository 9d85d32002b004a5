import type { Class, ClassInfo } from '@mini/core';
import { Model, type RedirectAttributes } from './binding/model.js';
import type { Eventually } from './eventually.js';
import type { Exchange } from './exchange.js';
import type { RequestPath } from './request/request-path.js';
import type { Variables } from './routing/path-pattern.js';

/** What is about to handle a request, as interceptors see it. */
export interface HandlerMethod {
  readonly beanName: string;
  /** Missing for the dispatcher's own handlers, which serve static files and OPTIONS. */
  readonly beanType: Class | undefined;
  readonly methodName: string;
  /** The annotation's value on the method, or else on its class. */
  annotation<T>(marker: { on(target: Pick<ClassInfo, 'marks'>): T | undefined }): T | undefined;
}

/** A method that was prepared at start-up for handling requests, or errors. */
export interface Handler {
  readonly method: HandlerMethod;
  /** Sets the call's `args`. */
  bind(call: Call): Eventually;
  /** Sets the call's `result`. */
  invoke(call: Call): Eventually<void>;
}

/** One pass through the dispatcher, which its steps fill in. A request makes one, and one more for each forward. */
export class Call {
  readonly exchange: Exchange;
  readonly path: RequestPath;
  readonly variables: Variables;
  /** The type that was agreed on through `produces`. */
  contentType: string | undefined;
  args: unknown[] = [];
  result: unknown;
  /** What a step threw, unless an exception handler has dealt with it. */
  error: unknown;
  redirectAttributes: RedirectAttributes | undefined;
  #model: Model | undefined;

  constructor(exchange: Exchange, path: RequestPath, variables: Variables, contentType?: string) {
    this.exchange = exchange;
    this.path = path;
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
