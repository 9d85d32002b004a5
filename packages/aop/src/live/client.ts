import type { Socket } from 'node:net';
import type { LiveMessage } from '../../../internal/live-channel.js';

/** How much may wait for a reader that is behind. */
const MAX_BACKLOG = 1024 * 1024;

/** The connection to one command. It never waits, and never keeps the process alive. */
export class Client {
  readonly #socket: Socket;
  #onLeave: (() => void) | undefined;

  constructor(socket: Socket) {
    this.#socket = socket.unref();
    // An error means only that the command has gone, and `close` follows it.
    socket.on('error', () => {});
    const leave = (): void => (this.#onLeave ? this.#onLeave() : socket.destroySoon());
    socket.on('end', leave).on('close', leave);
  }

  /** While it holds, send only what ends the session. */
  get isBehind(): boolean {
    return this.#socket.writableLength > MAX_BACKLOG;
  }

  /** `listener` is called when the command asks for an early end, or has gone. */
  onLeave(listener: () => void): void {
    this.#onLeave = listener;
  }

  send(message: LiveMessage): void {
    if (this.#socket.writable) this.#socket.write(`${JSON.stringify(message)}\n`);
  }

  end(last: LiveMessage): void {
    this.send(last);
    this.#socket.destroySoon();
  }
}
