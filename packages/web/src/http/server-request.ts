import type { IncomingMessage } from 'node:http';

/** A request as a server gets it, where the method and the URL are always there. */
export interface ServerRequest extends IncomingMessage {
  method: string;
  url: string;
  /** From Express: the part of the path that it took off. */
  baseUrl?: string;
  /** From middleware that has parsed the body. */
  body?: unknown;
}

/** Each value of a header, named in lower case. Filters change only `request.headers`, so that has the last word. */
export function headerValues(request: IncomingMessage, name: string): readonly string[] | undefined {
  const current = Object.hasOwn(request.headers, name) ? request.headers[name] : undefined;
  if (typeof current !== 'string') return current;
  const sent = current.includes(', ') ? request.headersDistinct[name] : undefined;
  return sent?.join(', ') === current ? sent : [current];
}
