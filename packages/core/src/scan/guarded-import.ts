import { fileURLToPath } from 'node:url';
import { problem } from '../../../internal/problems.js';
import { ProblemError } from '../problems/problem.js';

interface PendingImport {
  readonly file: string;
  fail(error: ProblemError): void;
}

const pending = new Set<PendingImport>();

/** Imports a scanned module, failing where it would otherwise hang or start the application a second time. */
export async function guardedImport(file: string, load: () => Promise<object>): Promise<object> {
  let current!: PendingImport;
  const failure = new Promise<never>((_, fail) => {
    current = { file, fail };
  });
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
    current.fail(new ProblemError(problem('IMPORT_FAILED', current.file, message, remedy)));
  }
}

/** If the caller is a module that a scan is importing, fails that scan and gives the error. */
export function refuseStartFromScan(): ProblemError | undefined {
  if (pending.size === 0) return undefined;
  const callers = callingFiles();
  const culprit = [...pending].find(({ file }) => callers.includes(file));
  if (!culprit) return undefined;
  const message = 'The scan imported this module, and it starts a context of its own.';
  const remedy = 'Move it out of the scanned packages, or list it in scan.exclude.';
  const error = new ProblemError(problem('NESTED_CONTEXT', culprit.file, message, remedy));
  culprit.fail(error);
  return error;
}

/** The file of each function on the call stack, as V8 knows it: no source map or loader has reworded these. */
function callingFiles(): string[] {
  // oxlint-disable-next-line typescript/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.stackTraceLimit = 100;
  Error.prepareStackTrace = (_, sites) => sites.map((site) => site.getFileName() ?? '');
  const names = new Error().stack as unknown as string[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return names.map((name) => (name.startsWith('file:') ? fileURLToPath(name) : name));
}
