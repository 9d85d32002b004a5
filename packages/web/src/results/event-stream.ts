import type { Server } from 'node:net';
import { finished } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isAbort } from '../../../internal/aborts.js';
import { endsWithin } from '../../../internal/timers.js';
import { attempt } from '../async/maybe-promise.js';
import type { Exchange } from '../exchange/exchange.js';
import { ServerSentEvent } from './server-sent-event.js';

/** How long the headers wait for the first item. An error within this time still gets its own status. */
const HEADERS_DELAY_MS = 100;
/** How long a source gets to clean up within its request, and a client to take the rest of a stream that was stopped. */
const CLOSE_TIMEOUT_MS = 250;
/** No event tells that a server has stopped listening, so one that is not ours is looked at this often. */
const SERVER_CHECK_MS = 500;
/** A line ends with CR, LF or both. */
const BLANK_LINE_AT_END = /(?:\n\n|[\r\n]\r\n?)$/;

/** Sends the items of a source as server-sent events, until the source ends, the client leaves or the server stops. */
export class EventStream {
  readonly #exchange: Exchange;
  readonly #type: string;
  readonly #iterator: AsyncIterator<unknown>;
  #heartbeat: NodeJS.Timeout | undefined;
  /** The last characters that were sent, which show whether raw text has left an event unfinished. */
  #tail = '\n\n';
  #resume: (() => void) | undefined;
  #isOpen = false;
  #hasEnded = false;

  constructor(exchange: Exchange, source: AsyncIterable<unknown>, type: string) {
    this.#exchange = exchange;
    this.#type = type;
    this.#iterator = source[Symbol.asyncIterator]();
  }

  /** Rejects if the source fails. */
  async send(): Promise<void> {
    const { request, response, runtime } = this.#exchange;
    const { open, isStopping } = runtime.eventStreams;
    const stop = (): void => this.#stop();
    let opening: NodeJS.Timeout | undefined;
    const serverCheck = this.#watchServer();
    open.add(stop);
    try {
      await new Promise<void>((resolve, reject) => {
        finished(response, () => resolve());
        opening = setTimeout(() => void attempt(() => this.#open(), reject), HEADERS_DELAY_MS);
        if (isStopping) stop();
        else if (request.method === 'HEAD') this.#end();
        else this.#copy().catch((error) => (this.#hasEnded ? this.#logLate(error) : reject(error)));
      });
    } catch (error) {
      clearTimeout(opening);
      this.#exchange.abort(new DOMException('The event stream has failed.', 'AbortError'));
      // The connection is about to be cut, and Node sends what was written only on the next tick.
      await nextTurn();
      throw error;
    } finally {
      open.delete(stop);
      clearTimeout(opening);
      clearInterval(serverCheck);
      await this.#closeSource();
    }
  }

  #watchServer(): NodeJS.Timeout | undefined {
    const { request, runtime } = this.#exchange;
    const { server } = request.socket as { server?: Server };
    if (runtime.eventStreams.hasOwnServer || !server?.listening) return undefined;
    return setInterval(() => server.listening || this.#stop(), SERVER_CHECK_MS);
  }

  async #copy(): Promise<void> {
    const { response } = this.#exchange;
    response.on('drain', () => this.#resume?.());
    while (!this.#hasEnded) {
      const { done, value } = await this.#iterator.next();
      if (this.#hasEnded) return;
      if (done) return this.#end();
      if (this.#write(this.#encode(value))) continue;
      await new Promise<void>((resolve) => {
        this.#resume = resolve;
      });
      // A client that keeps up drains within the same turn, so an endless source would never let other requests in.
      await nextTurn();
    }
  }

  #encode(item: unknown): string | Uint8Array {
    if (typeof item === 'string' || item instanceof Uint8Array) return item;
    if (item instanceof ArrayBuffer) return new Uint8Array(item);
    if (item === undefined) throw new TypeError('An event stream gave undefined. Give an event, data, text or bytes.');
    const event = item instanceof ServerSentEvent ? item : new ServerSentEvent({ data: item });
    return `${/[\r\n]$/.test(this.#tail) ? '' : '\n'}${event.toString()}`;
  }

  /** Tells whether the client keeps up. */
  #write(chunk: string | Uint8Array): boolean {
    this.#open();
    const last = typeof chunk === 'string' ? chunk.slice(-3) : String.fromCharCode(...chunk.subarray(-3));
    this.#tail = (this.#tail + last).slice(-3);
    this.#heartbeat?.refresh();
    return this.#exchange.response.write(chunk);
  }

  #open(): void {
    const { response, runtime } = this.#exchange;
    if (this.#isOpen) return;
    this.#isOpen = true;
    const { heartbeat } = runtime.eventStreams;
    if (heartbeat > 0) this.#heartbeat = setInterval(() => this.#beat(), heartbeat);
    if (response.headersSent) return;
    response.setHeader('content-type', this.#type);
    response.removeHeader('content-length');
    // `no-transform` keeps compression from holding events back, and nginx reads the other header.
    const caching = String(response.getHeader('cache-control') ?? 'no-cache');
    if (!caching.includes('no-transform')) response.setHeader('cache-control', `${caching}, no-transform`);
    response.setHeader('x-accel-buffering', 'no');
    response.flushHeaders();
  }

  /** A comment keeps proxies from closing a silent connection, and shows up a client that has vanished. */
  #beat(): void {
    const { response } = this.#exchange;
    if (response.writableEnded || response.writableNeedDrain) return;
    if (BLANK_LINE_AT_END.test(this.#tail)) this.#write(':\n\n');
  }

  #end(): void {
    this.#open();
    this.#hasEnded = true;
    this.#exchange.response.end();
  }

  #stop(): void {
    const { request, response } = this.#exchange;
    // A connection that is kept alive would hold up the server too.
    response.once('finish', () => request.socket.destroySoon());
    this.#end();
    this.#exchange.abort(new DOMException('The server is stopping.', 'AbortError'));
    setTimeout(() => response.writableFinished || response.destroy(), CLOSE_TIMEOUT_MS).unref();
  }

  /** A generator that is waiting takes this in only at its next `yield`. Its signal is what ends the wait. */
  async #closeSource(): Promise<void> {
    this.#hasEnded = true;
    clearInterval(this.#heartbeat);
    const close = async (): Promise<unknown> => this.#iterator.return?.();
    await endsWithin(
      close().catch((error) => this.#logLate(error)),
      CLOSE_TIMEOUT_MS,
    );
  }

  #logLate(error: unknown): void {
    this.#exchange.log(isAbort(error) ? 'debug' : 'error', error, 'The source of an event stream failed as it closed');
  }
}
