import { endsWithin } from '../../../internal/timers.js';
import type { Logger } from './logger-bean.js';

const FLUSH_TIMEOUT_MS = 5000;

interface Destination {
  readonly destroyed?: boolean;
  readonly streams?: readonly { readonly stream: Destination }[];
  flush?(done: (error?: Error | null) => void): void;
}

/** Waits until a logger has written its buffered records. A signal may end the process next, with no `exit` event. */
export async function flushLogger(logger: Logger): Promise<void> {
  try {
    const flushed = Promise.all(destinationsOf(logger).map(flush));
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
