import nodeModule from 'node:module';
import { resolve } from 'node:path';

/** The real path of the script that Node was started with, which may have been named without its extension. */
export function entryScript(): string | undefined {
  if (process.argv[1] === undefined) return undefined;
  const path = resolve(process.argv[1]);
  try {
    return nodeModule.createRequire(path).resolve(path);
  } catch {
    // With `node -e` or the REPL, the first argument is no script.
    return undefined;
  }
}
