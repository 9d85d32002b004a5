import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';

export const repository = join(import.meta.dirname, '../..');

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** Writes files to a new folder, by default one from which `@mini/*` can be imported. */
export function writeFiles(files: Record<string, string | Uint8Array>, parent = join(repository, '.scratch')) {
  mkdirSync(parent, { recursive: true });
  const root = mkdtempSync(join(parent, 'app-'));
  folders.push(root);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return root;
}

/** The source of a plain JavaScript module that exports one `@Service`. */
export function service(name: string, body = '', options = '') {
  return `import { Service } from '@mini/core';\nexport class ${name} { ${body} }\nService(${options})(${name});\n`;
}

/** Runs a program to its end, however that turns out. */
export function run(command: string, args: string[], cwd: string, env = {}) {
  return new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(command, args, { cwd, env: { ...process.env, FORCE_COLOR: undefined, ...env } }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export function node(args: string[], cwd: string, env = {}) {
  return run(process.execPath, args, cwd, env);
}

export function mini(args: string[], cwd = repository) {
  return node([join(repository, 'packages/core/bin/mini.js'), ...args], cwd);
}
