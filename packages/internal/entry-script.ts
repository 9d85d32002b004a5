import nodeModule from 'node:module';
import { basename, resolve } from 'node:path';

/** The real path of the application's first script, which may have been named without its extension. */
export function entryScript(): string | undefined {
  const [, started] = process.argv;
  if (started === undefined) return undefined;
  const managed = isStartedByPm2() ? process.env['pm_exec_path'] : undefined;
  const path = resolve(managed ?? started);
  try {
    return nodeModule.createRequire(path).resolve(path);
  } catch {
    // With `node -e` or the REPL, the first argument is no script.
    return undefined;
  }
}

/**
 * PM2 starts a script of its own, such as ProcessContainerFork.js, which loads the one in `pm_exec_path`. Its variables
 * alone prove nothing, since the children of that process inherit them, as under `pm2 start npm`.
 */
export function isStartedByPm2(): boolean {
  return /container/i.test(basename(process.argv[1] ?? ''));
}
