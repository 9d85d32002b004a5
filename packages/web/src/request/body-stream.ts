import type { IncomingMessage } from 'node:http';
import { HttpError, quote } from '../http/http-error.js';

/** How long a client may go on sending a body that was refused. */
const LINGER_MS = 5000;

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

export function tooLarge(what: string, limit: number, key: string): HttpError {
  return new HttpError(413, `${what} is larger than ${limit} bytes (${key}).`);
}

/** Hands each chunk to `take`. Refuses a body that its headers rule out, and later one that grows past `limit` or breaks off. */
export function watchBody(
  request: IncomingMessage,
  limit: number,
  overLimit: (limit: number) => HttpError,
  refuse: (error: HttpError) => void,
  take?: (chunk: Buffer) => void,
): void {
  const { 'content-encoding': encoding, 'content-length': length } = request.headers;
  if (encoding && encoding.toLowerCase() !== 'identity') {
    const detail = `The Content-Encoding ${quote(encoding)} is not supported. Send the body as it is.`;
    throw new HttpError(415, detail, { headers: { 'accept-encoding': 'identity' } });
  }
  if (Number(length) > limit) throw overLimit(limit);
  if (request.destroyed) throw brokenOff(request);
  let size = 0;
  request.on('data', (data: Buffer | string) => {
    if (size > limit) return;
    // Chunks are text once a filter has called `setEncoding`.
    const chunk = typeof data === 'string' ? Buffer.from(data, request.readableEncoding ?? undefined) : data;
    size += chunk.length;
    if (size > limit) refuse(overLimit(limit));
    else take?.(chunk);
  });
  request.on('close', () => {
    if (!request.readableEnded) refuse(brokenOff(request));
  });
}

export function readBytes(request: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    watchBody(request, limit, bodyTooLarge, reject, (chunk) => chunks.push(chunk));
    request.on('end', () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)));
    request.resume();
  });
}

function bodyTooLarge(limit: number): HttpError {
  return tooLarge('The body', limit, 'web.max-body-size');
}

function brokenOff({ errored }: IncomingMessage): HttpError {
  return new HttpError(400, 'The body broke off before its end.', { cause: errored });
}

/** Drops the rest of a refused body, for a while: hanging up at once would cost the client the answer. */
export function discardRest(request: IncomingMessage): void {
  request.resume();
  if (!request.complete) setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
}
