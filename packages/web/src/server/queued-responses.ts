import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const queues = new WeakMap<Socket, Set<ServerResponse>>();

/**
 * Closes a response that waits behind another on its connection, if the client hangs up before its turn. Node closes
 * only the one that is being sent, so whatever waits for the end of the others would keep its files for ever.
 */
export function closeWithConnection(response: ServerResponse, socket: Socket): void {
  if (socket.destroyed) return close(response);
  if (!queues.has(socket)) {
    queues.set(socket, new Set());
    socket.once('close', () => queues.get(socket)!.forEach(close));
  }
  const queue = queues.get(socket)!.add(response);
  response.once('socket', () => queue.delete(response));
}

function close(response: ServerResponse): void {
  if (response.closed) return;
  // `finished` and `pipeline` read this, when they are called after the event.
  Object.defineProperty(response.destroy(), 'closed', { value: true }).emit('close');
}
