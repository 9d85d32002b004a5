import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** A folder that is removed when the process ends. */
export function temporaryFolder(parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'mini-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  return folder;
}

/** Writes an application where it can import mini, and times one run of Node there. */
export function timeProcess(files, args) {
  const scratch = join(import.meta.dirname, '../../.scratch');
  mkdirSync(scratch, { recursive: true });
  const cwd = temporaryFolder(scratch);
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  const began = performance.now();
  const output = execFileSync(process.execPath, args, { cwd, encoding: 'utf8' });
  return { time: performance.now() - began, output };
}
