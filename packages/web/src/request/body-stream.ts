import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import { HttpError, quote } from './http-error.js';

/** How long a client may go on sending a body that was refused. */
const LINGER_MS = 5000;

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

export function tooLarge(what: string, limit: number, key: string): HttpError {
  return new HttpError(413, `${what} is larger than ${limit} bytes (${key}).`);
}

/** Refuses a body that its headers rule out, and later one that grows past `limit` or breaks off. */
export function watchBody(
  request: IncomingMessage,
  limit: number,
  overLimit: () => HttpError,
  refuse: (error: HttpError) => void,
): void {
  const encoding = request.headers['content-encoding'] ?? 'identity';
  if (encoding !== 'identity') {
    throw new HttpError(415, `The Content-Encoding ${quote(encoding)} is not supported. Send the body as it is.`);
  }
  if (Number(request.headers['content-length']) > limit) throw overLimit();
  let size = 0;
  request.on('data', (chunk: Buffer) => {
    if (size <= limit && (size += chunk.length) > limit) refuse(overLimit());
  });
  finished(request, (cause) => cause && refuse(new HttpError(400, 'The body broke off before its end.', { cause })));
}

export function readBytes(request: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    // Chunks are text once a filter has called `setEncoding`.
    const keep = (chunk: Buffer | string): number =>
      chunks.push(typeof chunk === 'string' ? Buffer.from(chunk, request.readableEncoding!) : chunk);
    const refuse = (error: HttpError): void => {
      request.off('data', keep);
      reject(error);
    };
    watchBody(request, limit, () => tooLarge('The body', limit, 'web.max-body-size'), refuse);
    request.on('data', keep).on('end', () => resolve(Buffer.concat(chunks)));
    request.resume();
  });
}

/** Drops the rest of a refused body, for a while: hanging up at once would cost the client the answer. */
export function discardRest(request: IncomingMessage): void {
  request.resume();
  if (!request.complete) setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
}
