import { token, type Setup } from '@mini/core';
import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { finished } from 'node:stream';
import { toNativePromise, attempt, type MaybePromise } from '../async/maybe-promise.js';
import type { Exchange } from '../exchange/exchange.js';
import { HttpError } from '../http/http-error.js';

/** Connect middleware. It is declared as a method so that middleware typed for Express fits too. */
export type Filter = {
  filter(request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): unknown;
}['filter'];

/** Provide middleware under this token, and it runs before every request is routed, by `@Order`. */
export const Filter = token<Filter>('Filter');

/** Runs the filters in turn, and then whatever they stand in front of. */
export class FilterChain {
  readonly #filters: readonly Filter[];
  readonly #requests: Setup['requests'];
  readonly #last: (exchange: Exchange) => MaybePromise;

  constructor(filters: readonly Filter[], requests: Setup['requests'], last: (exchange: Exchange) => MaybePromise) {
    this.#filters = filters;
    this.#requests = requests;
    this.#last = last;
  }

  run(exchange: Exchange, index = 0): MaybePromise {
    const filter = this.#filters[index];
    if (!filter) return this.#last(exchange);
    exchange.exposeToUserCode();
    const scope = this.#requests.tracked ? new AsyncResource('mini.web.Filter') : undefined;
    let hasPassed = false;
    let outcome: MaybePromise;
    let settle: ((outcome: MaybePromise) => void) | undefined;

    // The rest runs inside `next`, for middleware that wraps it in a context of its own.
    const next = (error?: unknown): void => {
      if (hasPassed && error) exchange.log('error', error, 'A filter failed after it had called next()');
      if (hasPassed) return;
      hasPassed = true;
      const goOn = (): MaybePromise => (error ? Promise.reject(asError(error)) : this.run(exchange, index + 1));
      // Middleware that calls back from a socket's event has left the request scope.
      const hasLeftScope = scope && this.#requests.id !== exchange.id;
      outcome = attempt(
        () => (hasLeftScope ? scope.runInAsyncScope(goOn) : goOn()),
        (thrown) => Promise.reject(thrown),
      );
      settle?.(outcome);
    };
    const fail = (error: unknown): void => next(error || new Error('A filter failed without a reason.'));
    void attempt(() => {
      const returned = filter(exchange.request, exchange.response, next);
      if (hasPassed || typeof returned !== 'function') return toNativePromise(returned);
      throw new TypeError(`Filter ${index + 1} made middleware instead of calling next(). Provide cors(), not cors.`);
    }, fail);
    if (hasPassed) return outcome;

    return new Promise((resolve) => {
      settle = resolve;
      finished(exchange.response, () => {
        // The filter has answered, or the client has gone: a later next() must not start what nothing would clean up.
        if (!hasPassed) resolve(undefined);
        hasPassed = true;
      });
    });
  }
}

/** Middleware blames the client by the `status` of its error. */
function asError(cause: unknown): unknown {
  const { status, statusCode, message } = cause as Partial<HttpError & { statusCode: number }>;
  const code = status ?? statusCode ?? 500;
  const isClientError = Number.isInteger(code) && code >= 400 && code < 500;
  return isClientError && !(cause instanceof HttpError) ? new HttpError(code, message, { cause }) : cause;
}
