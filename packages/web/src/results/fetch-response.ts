import type { Exchange } from '../exchange/exchange.js';
import { ResponseEntity } from './response-entity.js';

/** These describe the connection that a fetched response came over. */
const HOP_BY_HOP = ['connection', 'keep-alive', 'proxy-connection', 'trailer', 'upgrade'];
const DECODED_BY_FETCH = /^(x-gzip|gzip|deflate|br|zstd|[, ])+$/i;

/** The entity that sends a fetch `Response`, whether the application made it or `fetch` gave it. */
export function entityOf(
  { status, headers, body, bodyUsed, url }: Response,
  { request, response }: Exchange,
): ResponseEntity {
  if (bodyUsed) throw new TypeError('The body of this Response has been read. Read a clone() of it instead.');
  const stale = new Set<string>();
  if (url !== '') {
    const connection = headers.get('connection') ?? '';
    for (const name of [...HOP_BY_HOP, ...connection.toLowerCase().split(/\s*,\s*/)]) stale.add(name);
    // The client must get the id that this server's log has.
    if (response.hasHeader('x-request-id')) stale.add('x-request-id');
    // `fetch` decompresses a body, and leaves the headers as they were.
    if (body && DECODED_BY_FETCH.test(headers.get('content-encoding') ?? ''))
      stale.add('content-encoding').add('content-length');
  }
  if (!body && request.method !== 'HEAD') stale.add('content-length');

  let entity: ResponseEntity = ResponseEntity.status(status).body(body);
  for (const [name, value] of headers) if (!stale.has(name)) entity = entity.header(name, value);
  return entity;
}
