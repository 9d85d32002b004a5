import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';

/** A stack frame of the framework or of Node itself. The last frame of an error may be followed by its fields. */
const FOREIGN_FRAME =
  /\n +at .*?(?:[\\/](?:@mini|packages)[\\/](?:core|aop|web)[\\/]dist[\\/]|node:internal|\(<anonymous>\)).*?(?= \{$|$)/gm;

const reports = new WeakSet<Error>();
let isWatching = false;

/**
 * Has a report printed as it stands if it ends the process. Node would put a line of our source above it and our stack
 * below it. An application that handles uncaught exceptions itself gets the error as usual.
 */
export function printIfUncaught(report: Error): void {
  reports.add(report);
  if (isWatching || !isMainThread) return;
  isWatching = true;
  process.on('uncaughtExceptionMonitor', (error) => {
    if (reports.has(error) && process.listenerCount('uncaughtException') === 0) process.once('uncaughtException', end);
  });
}

function end({ name, message, cause }: Error): void {
  const caused = cause === undefined ? '' : `\nCaused by: ${inspect(cause, { depth: 5 }).replace(FOREIGN_FRAME, '')}\n`;
  process.exitCode = 1;
  process.stderr.write(`${name}: ${message}\n${caused}`, () => process.exit());
  // A long report waits for its reader. Otherwise nothing more of the application may run.
  if (process.stderr.writableLength === 0) process.exit();
}
