import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const queues = new WeakMap<Socket, Set<ServerResponse>>();

/**
 * Closes a response that waits behind another on its connection, if the client hangs up before its turn. Node closes
 * only the one that is being sent, so whatever waits for the end of the others would keep its files for ever.
 */
export function closeWithConnection(response: ServerResponse, socket: Socket): void {
  if (socket.destroyed) return close(response);
  const queue = queues.get(socket) ?? new Set();
  if (!queues.has(socket)) socket.once('close', () => queue.forEach(close));
  queues.set(socket, queue.add(response));
  response.once('socket', () => queue.delete(response));
}

function close(response: ServerResponse): void {
  if (response.closed) return;
  // `finished` and `pipeline` read this, when they are called after the event.
  Object.defineProperty(response.destroy(), 'closed', { value: true }).emit('close');
}
