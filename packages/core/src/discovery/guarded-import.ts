import { pathToFileURL } from 'node:url';
import { ProblemError } from '../problems/problem.js';

interface PendingImport {
  readonly file: string;
  fail(error: ProblemError): void;
}

const pending = new Set<PendingImport>();

/** Imports a scanned module, failing where it would otherwise hang or start the application a second time. */
export async function guardedImport(file: string, load: () => Promise<object>): Promise<object> {
  let current!: PendingImport;
  const failure = new Promise<never>((_, fail) => (current = { file, fail }));
  if (pending.size === 0) process.on('beforeExit', failDeadlocked);
  pending.add(current);
  try {
    return await Promise.race([failure, load()]);
  } finally {
    pending.delete(current);
    if (pending.size === 0) process.off('beforeExit', failDeadlocked);
  }
}

/** Node has nothing left to do, so the import waits for something that waits for it. */
function failDeadlocked(): void {
  for (const current of pending) {
    const message =
      'Importing it never finishes. Most likely it imports the entry script, which is waiting for the scan.';
    const remedy = 'Move what it needs out of the entry script.';
    current.fail(new ProblemError({ code: 'IMPORT_FAILED', place: current.file, message, remedy }));
  }
}

/** If the caller is a module that a scan is importing, fails that scan and gives the error. */
export function refuseStartFromScan(): ProblemError | undefined {
  if (pending.size === 0) return undefined;
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 100;
  const stack = new Error().stack ?? '';
  Error.stackTraceLimit = limit;
  const stem = (path: string): string => path.replace(/\.\w+$/, '.');
  const culprit = [...pending].find(({ file }) =>
    [file, pathToFileURL(file).href].some((name) => stack.includes(stem(name))),
  );
  if (!culprit) return undefined;
  const error = new ProblemError({
    code: 'NESTED_CONTEXT',
    place: culprit.file,
    message: 'The scan imported this module, and it starts a context of its own.',
    remedy: 'Move it out of the scanned packages, or list it in scan.exclude.',
  });
  culprit.fail(error);
  return error;
}
