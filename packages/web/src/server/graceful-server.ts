import { Server, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Eventually } from '../eventually.js';

type Serve = (request: IncomingMessage, response: ServerResponse) => Eventually;

/** A server that can stop without cutting off a request under way, however busy its keep-alive clients are. */
export class GracefulServer extends Server {
  /** Each connection, with its latest response. */
  readonly #connections = new Map<Socket, ServerResponse | undefined>();
  /** Handlers go on when their client has left, and clean up after it was answered. */
  readonly #work = new Set<Promise<unknown>>();
  #isStopping = false;

  constructor(serve: Serve) {
    super();
    this.on('connection', (socket: Socket) => {
      this.#connections.set(socket, undefined);
      socket.on('close', () => this.#connections.delete(socket));
    });
    this.on('request', (request: IncomingMessage, response: ServerResponse) => {
      this.#connections.set(request.socket, response);
      if (this.#isStopping) this.#makeLast(request.socket, response);
      const work = serve(request, response);
      if (!(work instanceof Promise)) return;
      this.#work.add(work);
      void work.then(() => this.#work.delete(work));
    });
  }

  /** Tells whether every request ended in time. Those that did not have lost their connections. */
  async stop(timeout: number): Promise<boolean> {
    this.#isStopping = true;
    for (const [socket, response] of this.#connections) {
      if (response && !response.writableFinished) this.#makeLast(socket, response);
    }
    const closed = new Promise((resolve) => this.close(resolve));
    let timer: NodeJS.Timeout | undefined;
    const inTime = await Promise.race([
      closed.then(() => Promise.all(this.#work)).then(() => true),
      new Promise<boolean>((resolve) => (timer = setTimeout(resolve, timeout, false))),
    ]);
    clearTimeout(timer);
    for (const socket of this.#connections.keys()) socket.destroy();
    await closed;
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
