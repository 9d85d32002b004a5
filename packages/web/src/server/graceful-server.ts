import { Server, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { endsWithin } from '../../../internal/timers.js';
import type { MaybePromise } from '../async/maybe-promise.js';

type Serve = (request: IncomingMessage, response: ServerResponse) => MaybePromise;

/** How long a stopping server waits for the request of a client that has only just connected. */
const FIRST_REQUEST_TIMEOUT_MS = 500;
/** Node's default for how many connections the system queues. */
const MAX_BACKLOG = 511;

/** A server that can stop without cutting off a request under way, however busy its keep-alive clients are. */
export class GracefulServer extends Server {
  /** Each connection, with its latest response. */
  readonly #connections = new Map<Socket, ServerResponse | undefined>();
  /** Handlers go on when their client has left, and clean up after it was answered. */
  readonly #work = new Set<Promise<unknown>>();
  #isDraining = false;
  #accepted = 0;

  constructor(serve: Serve, keepAliveTimeout: number) {
    super();
    this.keepAliveTimeout = keepAliveTimeout;
    this.on('connection', (socket: Socket) => {
      this.#accepted++;
      this.#connections.set(socket, undefined);
      socket.on('close', () => this.#connections.delete(socket));
    });
    this.on('request', (request: IncomingMessage, response: ServerResponse) => {
      this.#connections.set(request.socket, response);
      if (this.#isDraining) this.#makeLast(request.socket, response);
      const work = serve(request, response);
      if (!(work instanceof Promise)) return;
      this.#work.add(work);
      void work.then(() => this.#work.delete(work));
    });
  }

  /** Goes on serving, but makes each new response the last on its connection, so that clients let go of it unhurt. */
  drain(): void {
    this.#isDraining = true;
  }

  /** Tells whether every request ended in time. Those that did not have lost their connections. */
  async stop(timeout: number): Promise<boolean> {
    this.drain();
    for (const [socket, response] of this.#connections) {
      if (response && !response.writableFinished) this.#makeLast(socket, response);
    }
    await this.#acceptWaiting();
    const closed = new Promise((resolve) => this.close(resolve));
    const finished = closed.then(() => Promise.all(this.#work));
    const inTime = await endsWithin(finished, timeout);
    // A response closes with its socket, which is after the server does, and only then is it in the access log.
    const cut = Array.from(
      this.#connections.keys(),
      (socket) => new Promise((end) => socket.destroy().on('close', end)),
    );
    await Promise.all([closed, ...cut]);
    return inTime;
  }

  /** `close` calls this. Node's own takes a response for done once it is ended, though most of it may be unsent. */
  override closeIdleConnections(): void {
    for (const [socket, response] of this.#connections) {
      if (response?.writableFinished) socket.destroy();
      if (response) continue;
      const closeIfUnused = (): void => {
        if (!this.#connections.get(socket)) socket.destroy();
      };
      setTimeout(closeIfUnused, FIRST_REQUEST_TIMEOUT_MS).unref();
    }
  }

  /** Closing resets the connections that the system has queued. Node accepts one in each turn of the event loop. */
  async #acceptWaiting(): Promise<void> {
    for (let turn = 0; turn < MAX_BACKLOG; turn++) {
      const known = this.#accepted;
      await nextTurn();
      if (turn > 0 && this.#accepted === known) return;
    }
  }

  #makeLast(socket: Socket, response: ServerResponse): void {
    if (!response.headersSent) response.setHeader('connection', 'close');
    else response.on('finish', () => this.#connections.get(socket) === response && socket.destroySoon());
  }
}
