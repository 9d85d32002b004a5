import { once, type EventEmitter } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { endsWithin } from '../../../internal/timers.js';
import type { Logger } from './logger-bean.js';

const FLUSH_TIMEOUT_MS = 5000;
/** How long a transport's thread gets to write what it has taken. pino itself allows the same at exit. */
const TRANSPORT_WRITE_MS = 100;

interface Destination {
  readonly destroyed?: boolean;
  readonly streams?: readonly { readonly stream: Destination }[];
  /** Set for a transport, which writes from a thread of its own. */
  readonly worker?: unknown;
  readonly writableNeedDrain?: boolean;
  flush?(done: (error?: Error | null) => void): void;
}

/** Waits until a logger has written its buffered records. A signal may end the process next, with no `exit` event. */
export async function flushLogger(logger: Logger): Promise<void> {
  try {
    const flushed = Promise.all(
      destinationsOf(logger).map((each) => (each.worker ? flushTransport(each) : flush(each))),
    );
    if (!(await endsWithin(flushed, FLUSH_TIMEOUT_MS))) throw new Error(`it took more than ${FLUSH_TIMEOUT_MS} ms`);
  } catch (error) {
    process.emitWarning(`The log could not be flushed: ${(error as Error).message}`, { code: 'LOG_RECORDS_DROPPED' });
  }
}

/** Finds a logger's destinations, since its own `flush` does not reach the streams of a `pino.multistream`. */
function destinationsOf(logger: Logger): readonly Destination[] {
  for (let each: object | null = logger; each; each = Object.getPrototypeOf(each) as object | null) {
    // Find the symbol by its description, since the application may use another copy of pino.
    const key = Object.getOwnPropertySymbols(each).find(({ description }) => description === 'pino.stream');
    const destination = key && (Reflect.get(each, key) as Destination);
    if (destination) return destination.streams?.map(({ stream }) => stream) ?? [destination];
  }
  return [];
}

/**
 * In pino 8 and 9, a transport hands its records to its thread on the next turn of the event loop, and `flush` waits
 * only until the thread has taken them. Ending the transport would wait longer, but the application may still need it.
 */
async function flushTransport(transport: Destination): Promise<void> {
  await nextTurn();
  if (transport.writableNeedDrain && !transport.destroyed) await once(transport as EventEmitter, 'drain');
  await flush(transport);
  await sleep(TRANSPORT_WRITE_MS);
}

function flush(destination: Destination): Promise<void> {
  return new Promise((resolve, reject) => {
    // A `flush` without a callback parameter would never call back.
    if (destination.destroyed || !destination.flush?.length) return resolve();
    destination.flush((error) => {
      // pino calls `fsync` after writing, which fails on a pipe or a terminal although the data was written.
      const isWritten = !error || (error as NodeJS.ErrnoException).syscall === 'fsync' || destination.destroyed;
      return isWritten ? resolve() : reject(error);
    });
  });
}
