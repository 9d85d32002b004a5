import { token } from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';

type Answer = ((request: IncomingMessage, response: ServerResponse) => unknown) | null | undefined | void;

/** Finds a handler for a path that no route has, such as a page from a database. Giving nothing asks the next one. */
export interface HandlerMapping {
  getHandler(request: IncomingMessage): Answer | Promise<Answer>;
}

/** Provide beans under this token, and they are asked by `@Order` for the paths that no route has. */
export const HandlerMapping = token<HandlerMapping>('HandlerMapping');
