import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { StartupError, type Problem } from '@mini/core';

/** Prints the problems and exits, since the application could catch an error and run unadvised. A worker throws. */
export function stopFor(problems: readonly Problem[], isEnding = false): void {
  if (problems.length === 0) return;
  const error = new StartupError(problems);
  if (!isMainThread) throw error;
  writeSync(2, `${String(error)}\n`);
  process.exitCode = 1;
  // Exiting now would cut short the application's shutdown, and the flushing of the log.
  if (!isEnding) process.exit();
}
