import type { IncomingMessage } from 'node:http';
import { AsyncStore } from './async-store.js';

/** An HTTP request to which `@mini/aop` has given an id. Timers may keep it for long, so it holds nothing else. */
export interface FollowedRequest {
  readonly id: string;
  hasEnded: boolean;
}

/** Under this, an `IncomingMessage` holds its `FollowedRequest`, so that `@mini/web` gives it the same id. */
export const FOLLOWED = Symbol.for('mini.followed-request');

/** The HTTP request under way. `@mini/aop/register` sets it, for every context in the process. */
export const followedRequest = new AsyncStore<FollowedRequest>(FOLLOWED);

/** A request's `x-request-id` header if that is short and harmless, and otherwise a random id. */
export function idOf(request: IncomingMessage & { [FOLLOWED]?: FollowedRequest }): string {
  const given = request.headers['x-request-id'];
  if (typeof given === 'string' && /^[\w.:=-]{1,128}$/.test(given)) return given;
  return request[FOLLOWED]?.id ?? crypto.randomUUID();
}
