import type { IncomingMessage } from 'node:http';
import { AsyncStore } from './async-store.js';

/** Under this, a request holds the id that `@mini/aop` gave it, so that `@mini/web` gives it the same one. */
export const REQUEST_ID = Symbol.for('mini.request-id');

/** The id of the HTTP request under way. `@mini/aop/register` sets it, for every context in the process. */
export const serverRequestId = new AsyncStore<string>(REQUEST_ID);

/** A request's `x-request-id` header if that is short and harmless, and otherwise a random id. */
export function idOf(request: IncomingMessage & { [REQUEST_ID]?: string }): string {
  const given = request.headers['x-request-id'];
  if (typeof given === 'string' && /^[\w.:=-]{1,128}$/.test(given)) return given;
  return request[REQUEST_ID] ?? crypto.randomUUID();
}
