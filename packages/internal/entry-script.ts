import nodeModule from 'node:module';
import { basename, resolve } from 'node:path';

/** The real path of the application's first script, which may have been named without its extension. */
export function entryScript(): string | undefined {
  const [, started] = process.argv;
  if (started === undefined) return undefined;
  // PM2 starts a script of its own, such as ProcessContainerFork.js, which loads the one in `pm_exec_path`. The
  // variable alone proves nothing, since the children of that process inherit it, as under `pm2 start npm`.
  const managed = /container/i.test(basename(started)) ? process.env['pm_exec_path'] : undefined;
  const path = resolve(managed ?? started);
  try {
    return nodeModule.createRequire(path).resolve(path);
  } catch {
    // With `node -e` or the REPL, the first argument is no script.
    return undefined;
  }
}
