import type { IncomingMessage } from 'node:http';

/** Each value of a header, named in lower case. Filters change only `request.headers`, so that has the last word. */
export function headerValues(request: IncomingMessage, name: string): readonly string[] | undefined {
  const current = Object.hasOwn(request.headers, name) ? request.headers[name] : undefined;
  if (typeof current !== 'string') return current;
  const sent = current.includes(', ') ? request.headersDistinct[name] : undefined;
  return sent?.join(', ') === current ? sent : [current];
}
