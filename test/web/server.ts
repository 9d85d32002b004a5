import type { ContextOptions, Registration } from '@mini/core';
import { RequestMapping, RestController, WebApplication, type MappingOptions } from '@mini/web';
import { request, type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http';
import { onTestFinished } from 'vitest';
import { recordingLogger } from '../support/context.js';

export interface Sent {
  method?: string;
  headers?: OutgoingHttpHeaders;
  body?: string | Buffer;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
  json: any;
}

/** Sends the path exactly as it is written, which `fetch` would not. */
export function send(origin: string, path: string, { method, headers, body }: Sent = {}) {
  return new Promise<Answer>((resolve, reject) => {
    const options = { path, headers, method: method ?? (body === undefined ? 'GET' : 'POST'), agent: false };
    request(origin, options, (response) => {
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const json = text && /json/.test(response.headers['content-type'] ?? '') ? JSON.parse(text) : undefined;
        resolve({ status: response.statusCode!, headers: response.headers, bytes, text, json });
      }, reject);
    })
      .on('error', reject)
      .end(body);
  });
}

export const LOOPBACK = { 'server.port': 0, 'server.host': '127.0.0.1' };

/** Serves the beans on loopback until the test ends. */
export async function serve(beans: Registration[], properties = {}, options: ContextOptions = {}) {
  const { records, bean } = recordingLogger('warn');
  const app = await WebApplication.run({
    beans: [...beans, bean],
    properties: { ...LOOPBACK, ...properties },
    ...options,
  });
  onTestFinished(app.close);
  const { origin, port } = new URL(app.url);
  return {
    ...app,
    origin,
    port: Number(port),
    logs: records,
    ask: (path: string, sent?: Sent) => send(origin, path, sent),
  };
}

export function form(body: string | Buffer, headers = {}): Sent {
  return { body, headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers } };
}

export function json(value: unknown): Sent {
  return { body: JSON.stringify(value), headers: { 'content-type': 'application/json' } };
}

/** A request that carries the session cookie of an answer. */
export function withCookieOf({ headers }: Answer): Sent {
  return { headers: { cookie: headers['set-cookie']!.map((cookie) => cookie.split(';')[0]).join('; ') } };
}

/** A promise that the test settles. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

let routes = 0;

/** A controller with one handler, declared as plain JavaScript would. */
export function route(
  mapping: string | string[] | MappingOptions,
  handle: (...args: any[]) => unknown,
  kind = RestController,
) {
  const name = `route${++routes}`;
  class Handler {}
  Object.defineProperty(Handler.prototype, 'handle', { value: handle, writable: true });
  RequestMapping(mapping)(Handler.prototype, 'handle');
  kind(name)(Handler);
  return Handler;
}
