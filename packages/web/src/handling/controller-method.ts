import type { MethodInfo, Setup } from '@mini/core';
import { ServerResponse } from 'node:http';
import { Marks, ResponseBody } from '../annotations.js';
import { declarationsOf, providerOf, type AnnotatedBean } from '../beans.js';
import type { ArgumentPlanner, Signature } from '../binding/argument-planner.js';
import { Model } from '../binding/model.js';
import type { Argument, Call, Handler } from '../call.js';
import { adopt, type Eventually } from '../eventually.js';
import type { HandlerMethod } from '../handler-interceptor.js';
import { isBinary, takeCharge, watchPipedFiles } from '../results/body-writer.js';
import { ModelAndView } from '../results/model-and-view.js';
import { ResponseEntity } from '../results/response-entity.js';

type Instance = Record<string, (...args: unknown[]) => unknown>;

/** A method of a controller, or of an advice bean: binds its arguments, calls it, and works out what it meant. */
export class ControllerMethod implements Handler {
  readonly method: HandlerMethod;
  readonly place: string;
  readonly #instance: () => Instance;
  readonly #arguments: readonly Argument[];
  readonly #status: number | undefined;
  readonly #returnsBody: boolean;
  readonly #takesResponse: boolean;

  constructor(setup: Setup, bean: AnnotatedBean, method: MethodInfo, signature: Signature, planner: ArgumentPlanner) {
    const marked = { marks: [...declarationsOf(method).flatMap(({ marks }) => marks), ...bean.marks] };
    this.method = {
      beanName: bean.info.name,
      beanType: bean.class.type,
      methodName: method.name,
      annotation: (marker) => marker.on(marked),
    };
    this.place = signature.place;
    this.#instance = providerOf(setup, bean.info);
    this.#arguments = planner.plan(signature);
    this.#status = Marks.status.on(marked)?.status;
    this.#returnsBody = [ResponseBody, Marks.restController, Marks.restAdvice].some(
      (each) => each.on(marked) !== undefined,
    );
    this.#takesResponse = signature.parameters.some(({ type }) => type === ServerResponse);
  }

  bind(call: Call, from = 0): Eventually<void> {
    for (let index = from; index < this.#arguments.length; index++) {
      const value = this.#arguments[index]!(call);
      if (value instanceof Promise) {
        return value.then((settled) => {
          call.args[index] = settled;
          return this.bind(call, index + 1);
        });
      }
      call.args[index] = value;
    }
  }

  invoke(call: Call): Eventually<void> {
    if (this.#status !== undefined) call.exchange.response.statusCode = this.#status;
    if (this.#takesResponse) watchPipedFiles(call.exchange);
    // Through the bean, never the prototype: that is where advice is.
    const value = adopt(this.#instance()[this.method.methodName]!(...call.args));
    if (value instanceof Promise) return value.then((settled) => void (call.result = this.#interpret(settled, call)));
    call.result = this.#interpret(value, call);
  }

  /** Gives a `ModelAndView`, a `ResponseEntity`, a body, or the response where the method is writing that itself. */
  #interpret(value: unknown, call: Call): unknown {
    const { exchange } = call;
    const { response } = exchange;
    takeCharge(exchange, value instanceof ResponseEntity ? value.content : value);
    if (this.#takesResponse) {
      // A stream that is piped to the response listens for this.
      if (response.writableEnded || response.listenerCount('unpipe') > 0) return response;
      if (value === undefined || value === response) return response.headersSent ? response : undefined;
    }
    if (value instanceof ModelAndView) {
      return new ModelAndView(value.viewName, { ...call.model.toJSON(), ...value.model }, value.status);
    }
    if (this.#returnsBody || value instanceof ResponseEntity || isBinary(value)) return value;
    if (typeof value === 'string') return new ModelAndView(value, call.model);
    if (value === undefined || value === null || value instanceof Model) {
      return this.#status === undefined ? new ModelAndView(defaultViewName(call), value ?? call.model) : undefined;
    }
    throw new TypeError(`${this.place} returned data, not a view's name. To send it as JSON, add @ResponseBody().`);
  }
}

/** The path without its extension, as in Spring. It comes from the client, so it must not read as a `redirect:`. */
function defaultViewName({ path }: Call): string {
  const name = path.segments.join('/').replace(/\.[^./]*$/, '');
  return name.replaceAll(':', '%3A') || 'index';
}
