import Negotiator from 'negotiator';
import { ReadStream } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { finished, PassThrough, Readable } from 'node:stream';
import type { MaybePromise } from '../async/maybe-promise.js';
import type { Exchange } from '../exchange/exchange.js';
import { HttpError, type HeaderValues } from '../http/http-error.js';
import { isJson, parseMediaType } from '../http/media-type.js';
import { toJson } from '../http/to-json.js';
import { EventStream } from './event-stream.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const BINARY_TYPE = 'application/octet-stream';
const NEEDS_PRODUCES =
  "A stream gives text or bytes. One of events or other data needs produces: 'text/event-stream' in its mapping.";

/** Whether a value is sent as it is, rather than as JSON or by way of a view. */
export function isBinary(value: unknown): boolean {
  return value instanceof Uint8Array || value instanceof ArrayBuffer || value instanceof Blob || isStream(value);
}

function isStream(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}

/** Packages such as archiver bring their own copy of `Readable`. */
function isNodeStream(value: unknown): value is Readable {
  return isStream(value) && 'on' in value && 'destroy' in value;
}

/** Sees to it that a stream which is never sent is closed, and that its failure waits until someone looks. */
export function closeOnRelease(exchange: Exchange, value: unknown): void {
  if (isNodeStream(value)) {
    value.on('error', () => undefined);
    exchange.onRelease(() => void value.destroy());
  } else if (value instanceof ReadableStream) {
    exchange.onRelease(() => (value.locked ? undefined : value.cancel()));
  }
}

/** `pipe` neither closes a file when the client hangs up, nor hears of its failure, which would stop the process. */
export function watchPipedFiles(exchange: Exchange): void {
  exchange.response.on('pipe', (source) => {
    // Any other source may be one that several clients share.
    if (!(source instanceof ReadStream)) return;
    exchange.onRelease(() => {
      if (source.listenerCount('data') === 0) source.destroy();
    });
    source.prependListener('error', (error) => {
      if (source.listenerCount('error') > 1) return;
      exchange.log('error', error, 'A file that was piped to the response failed');
      exchange.response.destroy();
    });
  });
}

/** Adds headers to those that filters and interceptors have set. Cookies add up, and the others replace. */
export function setHeaders(response: ServerResponse, headers: HeaderValues): void {
  for (const [name, value] of Object.entries(headers)) {
    // Headers copied from another response may say how that one was framed.
    if (value === undefined || /^transfer-encoding$/i.test(name)) continue;
    if (/^(set-cookie|vary)$/i.test(name)) response.appendHeader(name, value as string | string[]);
    else response.setHeader(name, value);
  }
}

/** Ends the response with a body. A `Content-Type` that is set already beats `preferredType`. */
export function writeBody(exchange: Exchange, body: unknown, preferredType?: string): MaybePromise<void> {
  const { response } = exchange;
  const { statusCode } = response;
  const hasNoContent = statusCode === 204 || statusCode === 205;
  if (hasNoContent) response.removeHeader('content-length');
  // Unlike a 204, a 205 does not end with its headers unless they say so.
  if (statusCode === 205) response.setHeader('content-length', 0);
  if (body === undefined || body === null || hasNoContent || statusCode === 304) return void response.end();
  const type = (response.getHeader('content-type') as string | undefined) ?? preferredType;
  if (typeof body === 'string') return writeText(response, body, type ?? 'text/plain');
  if (!isBinary(body)) return writeData(exchange, body, type);
  if (body instanceof Blob) {
    response.setHeader('content-length', body.size);
    return writeStream(exchange, body.stream(), type ?? (body.type || BINARY_TYPE));
  }
  if (isStream(body)) {
    if (type !== undefined && isEventStream(type, response)) return writeEvents(exchange, body, type);
    return writeStream(exchange, body, type ?? BINARY_TYPE);
  }
  return send(response, body instanceof ArrayBuffer ? new Uint8Array(body) : (body as Uint8Array), type ?? BINARY_TYPE);
}

function writeData({ request, response }: Exchange, data: unknown, type: string | undefined): void {
  if (type === undefined) {
    const { accept } = request.headers;
    if (accept && response.statusCode < 400 && !acceptsJson(accept)) {
      throw new HttpError(406, 'The Accept header allows nothing that this path produces: application/json.');
    }
    return send(response, jsonOf(data), JSON_TYPE);
  }
  if (typeof data === 'object' && !isJson(parseMediaType(type))) {
    throw new TypeError(
      `An object can only be written as JSON, not as ${type}. Return text, bytes, a stream or an async generator.`,
    );
  }
  writeText(response, typeof data === 'bigint' ? String(data) : jsonOf(data), type);
}

/** Only a header that rules a type out by `q=0` is worth parsing. */
function acceptsJson(accept: string): boolean {
  if (!/q=0(?!\.0*[1-9])/i.test(accept)) return /\*\/\*|application\/(\*|json(?![\w-]))|\+json/i.test(accept);
  return new Negotiator({ headers: { accept } }).mediaType([JSON_TYPE]) !== undefined;
}

function writeText(response: ServerResponse, text: string, type: string): void {
  const { charset } = parseMediaType(type);
  if (charset === undefined) return send(response, text, `${type}; charset=utf-8`);
  if (/^utf-?8$/.test(charset)) return send(response, text, type);
  if (charset === 'iso-8859-1' && !/[^\0-\xff]/.test(text)) return send(response, Buffer.from(text, 'latin1'), type);
  throw new TypeError(`This text cannot be written in ${charset}. Use UTF-8, or encode it and return the bytes.`);
}

function send(response: ServerResponse, content: string | Uint8Array, type: string): void {
  response.writeHead(response.statusCode, { 'content-type': type, 'content-length': `${Buffer.byteLength(content)}` });
  response.end(content);
}

function jsonOf(data: unknown): string {
  const json = toJson(data);
  if (json === undefined) throw new TypeError(`A ${typeof data} cannot be written as JSON.`);
  return json;
}

/** A comment between the bytes of a stream that the handler has compressed would ruin it. */
function isEventStream(type: string, response: ServerResponse): boolean {
  return parseMediaType(type).essence === 'text/event-stream' && !response.hasHeader('content-encoding');
}

function writeEvents(exchange: Exchange, body: AsyncIterable<unknown>, type: string): Promise<void> {
  let source = body;
  if (body instanceof ReadableStream) {
    // The iterator of a web stream cannot cancel it while a read is waiting.
    source = Readable.fromWeb(body, { objectMode: true });
  } else if (body instanceof Readable) {
    // Clients that share a stream would take each other's items if they iterated over it.
    const copy = body.pipe(new PassThrough({ objectMode: true, highWaterMark: 1 }));
    finished(body, { writable: false }, (error) => error && copy.destroy(error));
    source = copy;
  }
  closeOnRelease(exchange, source);
  return new EventStream(exchange, source, type).send();
}

/** Unlike `pipeline`, this leaves the response whole when the source fails, so that the error can still be answered. */
async function writeStream(exchange: Exchange, body: AsyncIterable<unknown>, type: string): Promise<void> {
  const { request, response } = exchange;
  const source = toReadable(body);
  closeOnRelease(exchange, source);
  response.setHeader('content-type', type);
  if (request.method === 'HEAD') return void response.end();
  await new Promise<void>((resolve, reject) => {
    finished(response, () => resolve());
    finished(source, { writable: false }, (error) => (error ? reject(error) : response.end()));
    response.on('drain', () => source.resume());
    source.on('data', (chunk) => {
      try {
        if (typeof chunk !== 'string' && !(chunk instanceof Uint8Array)) throw new TypeError(NEEDS_PRODUCES);
        if (!source.destroyed && !response.write(chunk)) source.pause();
      } catch (error) {
        // A generator is told of the error, and may throw another in its place.
        reject(error);
        source.destroy(error as Error);
      }
    });
    source.resume();
  });
}

function toReadable(body: AsyncIterable<unknown>): Readable {
  if (body instanceof Readable) return body;
  return body instanceof ReadableStream ? Readable.fromWeb(body) : Readable.from(body);
}
