import { endsWithin } from '../../../internal/timers.js';
import type { Logger } from './logger-bean.js';

const FLUSH_TIMEOUT_MS = 5000;

interface Destination {
  readonly destroyed?: boolean;
  readonly streams?: readonly { readonly stream: Destination }[];
  flush?(done: (error?: Error | null) => void): void;
}

/** Waits until a logger has written what it holds. A signal may end the process next, without its `exit` event. */
export async function flushLogger(logger: Logger): Promise<void> {
  try {
    const flushed = Promise.all(destinationsOf(logger).map(flush));
    if (!(await endsWithin(flushed, FLUSH_TIMEOUT_MS))) throw new Error(`it took more than ${FLUSH_TIMEOUT_MS} ms`);
  } catch (error) {
    process.emitWarning(`The log could not be flushed: ${(error as Error).message}`, { code: 'LOG_RECORDS_DROPPED' });
  }
}

/** The logger's own `flush` does not reach the streams of a `pino.multistream`. */
function destinationsOf(logger: Logger): readonly Destination[] {
  for (let each: object | null = logger; each; each = Object.getPrototypeOf(each) as object | null) {
    // By description, since the application's pino may be another copy than ours.
    const key = Object.getOwnPropertySymbols(each).find(({ description }) => description === 'pino.stream');
    const destination = key && (Reflect.get(each, key) as Destination);
    if (destination) return destination.streams?.map(({ stream }) => stream) ?? [destination];
  }
  return [];
}

function flush(destination: Destination): Promise<void> {
  return new Promise((resolve, reject) => {
    // A `flush` that takes no callback would be waited for in vain.
    if (destination.destroyed || !destination.flush?.length) return resolve();
    destination.flush((error) => {
      // pino syncs after writing, which a pipe or a terminal refuses.
      const isWritten = !error || (error as NodeJS.ErrnoException).syscall === 'fsync' || destination.destroyed;
      return isWritten ? resolve() : reject(error);
    });
  });
}
