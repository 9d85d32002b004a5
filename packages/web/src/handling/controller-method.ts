import type { Class, MethodInfo, Setup } from '@mini/core';
import { ServerResponse } from 'node:http';
import { andThen, toNativePromise, type MaybePromise } from '../async/maybe-promise.js';
import type { ArgumentPlanner, Signature } from '../binding/argument-planner.js';
import type { Argument } from '../binding/argument.js';
import { declarationsOf, providerOf, type AnnotatedBean } from '../declarations/annotated-beans.js';
import { Annotations, ResponseBody } from '../declarations/annotations.js';
import type { HandlerCall, Handler, Step } from '../exchange/handler-call.js';
import type { HandlerMethod } from '../exchange/handler-interceptor.js';
import { HttpError } from '../http/http-error.js';
import { holdsSlash } from '../http/request-path.js';
import { isFetchResponse } from '../http/to-json.js';
import { isBinary, closeOnRelease, watchPipedFiles } from '../results/body-writer.js';
import { entityOf } from '../results/fetch-response.js';
import { addRedirectValues } from '../results/redirect.js';
import { ResponseEntity } from '../results/response-entity.js';
import { ModelAndView } from '../views/model-and-view.js';
import { Model } from '../views/model.js';

type Instance = Record<string, unknown>;

const BODY_ANNOTATIONS = [ResponseBody, Annotations.restController, Annotations.restAdvice];

/** A method of a controller, or of an advice bean: binds its arguments, calls it, and works out what it meant. */
export class ControllerMethod implements Handler {
  readonly method: HandlerMethod;
  readonly place: string;
  readonly arguments: readonly Argument[];
  /** That of `@ResponseStatus`. */
  readonly status: number | undefined;
  /** The emitted one, which for an async method is only `Promise`. */
  readonly returnType: unknown;
  /** Whether it is declared to give a body, rather than the name of a view. */
  readonly writesBody: boolean;
  readonly #instance: () => Instance;
  readonly #hasResponseBody: boolean;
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
    this.arguments = planner.plan(signature);
    this.status = Annotations.status.on(marked)?.status;
    this.returnType = bean.class.members.find(({ name }) => name === method.name)?.type;
    this.#hasResponseBody = BODY_ANNOTATIONS.some((each) => each.on(marked) !== undefined);
    this.writesBody =
      this.#hasResponseBody ||
      this.returnType === ResponseEntity ||
      isFetchResponse((this.returnType as Class | undefined)?.prototype);
    this.#takesResponse = signature.parameters.some(({ type }) => type === ServerResponse);
  }

  handle(call: HandlerCall, next: Step, from = 0): MaybePromise {
    for (let index = from; index < this.arguments.length; index++) {
      const value = this.arguments[index]!.resolve(call);
      if (value instanceof Promise) {
        return value.then((settled) => {
          call.args[index] = settled;
          return this.handle(call, next, index + 1);
        });
      }
      call.args[index] = value;
    }
    // Through the bean, never the prototype: that is where advice is.
    return this.invoke(call, next, this.#instance());
  }

  /** Calls the method of that name on `instance`, with the arguments that the call has. */
  invoke(call: HandlerCall, next: Step, instance: Instance): MaybePromise {
    if (this.status !== undefined) call.exchange.response.statusCode = this.status;
    if (this.#takesResponse) watchPipedFiles(call.exchange);
    const handle = instance[this.method.methodName];
    if (typeof handle !== 'function')
      throw new TypeError(`${this.place} handles this path, but the bean has no such method.`);
    const value = toNativePromise(Reflect.apply(handle, instance, call.args) as unknown);
    return andThen(value, (settled) => {
      call.result = this.#interpret(settled, call);
      return next(call);
    });
  }

  /** Gives a `ModelAndView`, a `ResponseEntity`, a body, or the response where the method is writing that itself. */
  #interpret(value: unknown, call: HandlerCall): unknown {
    const { exchange } = call;
    const { response } = exchange;
    if (isFetchResponse(value)) {
      response.statusMessage = value.statusText;
      return this.#interpret(entityOf(value, exchange), call);
    }
    closeOnRelease(exchange, value instanceof ResponseEntity ? value.content : value);
    if (this.#takesResponse) {
      // A stream that is piped to the response listens for this.
      if (response.writableEnded || response.listenerCount('unpipe') > 0) return response;
      if (value === undefined || value === response) return response.headersSent ? response : undefined;
    }
    if (value instanceof ModelAndView) {
      addRedirectValues(call, value);
      return new ModelAndView(
        value.viewName || defaultViewName(call),
        { ...call.model.toJSON(), ...value.model },
        value.status,
      );
    }
    if (this.#hasResponseBody || value instanceof ResponseEntity || isBinary(value)) return value;
    if (typeof value === 'string') return new ModelAndView(value, call.model);
    if (value === undefined || value === null || value instanceof Model) {
      if (this.status !== undefined) return undefined;
      return new ModelAndView(defaultViewName(call), value ?? call.model);
    }
    throw new TypeError(
      `${this.place} returned data, not a view's name. To send it as JSON, add @ResponseBody() or return a ResponseEntity.`,
    );
  }
}

/** The path without its extension, as in Spring. It comes from the client, so it must not read as a `redirect:`. */
function defaultViewName({ path }: HandlerCall): string {
  if (holdsSlash(path.segments)) throw new HttpError(404, 'No view has this name.');
  const name = path.segments.join('/').replace(/\.[^./]*$/, '');
  return name.replaceAll(':', '%3A') || 'index';
}
