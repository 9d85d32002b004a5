import type { IncomingMessage } from 'node:http';

/** Who sent a request, and how. */
export interface Client {
  readonly ip: string | undefined;
  readonly protocol: 'http' | 'https';
  /** The start of the path that a trusted proxy has stripped, without a last slash. */
  readonly prefix?: string | undefined;
}

export type ClientResolver = (request: IncomingMessage) => Client;

/** The other end of the connection. Express adds `ip` and `secure`, which follow its own `trust proxy`. */
export function directClient(request: IncomingMessage & { ip?: string; secure?: boolean }): Client {
  const isSecure = request.secure ?? 'encrypted' in request.socket;
  return { ip: plainAddress(request.ip ?? request.socket.remoteAddress), protocol: isSecure ? 'https' : 'http' };
}

/** A server that listens on `::` sees an IPv4 client as `::ffff:192.0.2.1`. */
export function plainAddress(address: string | undefined): string | undefined {
  return address?.replace(/^::ffff:(?=\d+\.)/i, '');
}
