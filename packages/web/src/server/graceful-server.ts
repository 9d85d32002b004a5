import { Server, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { endsWithin } from '../../../internal/timers.js';
import type { MaybePromise } from '../async/maybe-promise.js';

type Serve = (request: IncomingMessage, response: ServerResponse) => MaybePromise;

/** A server that can stop without cutting off a request under way, however busy its keep-alive clients are. */
export class GracefulServer extends Server {
  /** Each connection, with its latest response. */
  readonly #connections = new Map<Socket, ServerResponse | undefined>();
  /** Handlers go on when their client has left, and clean up after it was answered. */
  readonly #work = new Set<Promise<unknown>>();
  #isDraining = false;

  constructor(serve: Serve, keepAliveTimeout: number) {
    super();
    this.keepAliveTimeout = keepAliveTimeout;
    this.on('connection', (socket: Socket) => {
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
    for (const [socket, response] of this.#connections) if (response?.writableFinished ?? true) socket.destroy();
  }

  #makeLast(socket: Socket, response: ServerResponse): void {
    if (!response.headersSent) response.setHeader('connection', 'close');
    else response.on('finish', () => this.#connections.get(socket) === response && socket.destroySoon());
  }
}
