import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, onTestFinished, vi } from 'vitest';
import { repository } from './disk.js';

export const PATIENCE = { timeout: 20_000, interval: 10 };

/** Gives each test a temporary folder of its own, so that it sees only its own live processes. */
export function useOwnTemporaryFolder() {
  beforeEach(() => {
    // A socket's path must be short.
    const folder = mkdtempSync('/tmp/live-');
    vi.stubEnv('TMPDIR', folder);
    return () => {
      vi.unstubAllEnvs();
      rmSync(folder, { recursive: true });
    };
  });
}

export const socketFolder = () => join(process.env.TMPDIR!, `mini-${process.getuid!()}`);

export const jsonLines = (text: string): any[] => text.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));

function launch(node: string, args: string[], options: { cwd?: string; env?: object; stdio?: any }) {
  const child = spawn(node, args, { ...options, env: { ...process.env, NO_COLOR: '', TERM: 'xterm', ...options.env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (chunk) => (output.stdout += chunk));
  child.stderr.setEncoding('utf8').on('data', (chunk) => (output.stderr += chunk));
  const ended = once(child, 'close').then(([code, signal]) => ({ status: code ?? signal, ...output }));
  return { child, output, ended };
}

/** Starts a `mini` command. With `terminal`, its output takes itself for a terminal of that size. */
export function command(args: string[], { terminal = undefined as object | undefined, env = {} } = {}) {
  const pretend = `data:text/javascript,Object.assign(process.stdout,${JSON.stringify({ isTTY: true, ...terminal })})`;
  const script = join(repository, 'packages/core/bin/mini.js');
  return launch(process.execPath, [...(terminal ? ['--import', pretend] : []), script, ...args], { env });
}

/** Starts `mini watch` or `mini top`, and waits until it is attached. `stop` presses Ctrl-C. */
export async function attached(args: string[], options = {}) {
  const { child, output, ended } = command(args, options);
  await vi.waitFor(() => {
    if (!output.stderr.includes('Attached')) throw new Error(`It has not attached: ${output.stderr}`);
  }, PATIENCE);
  const stop = () => (child.kill('SIGINT'), ended);
  return { child, output, ended, stop };
}

/** Runs `work` under `mini watch --json`, and gives the record of each call's end. */
export async function watched(pointcut: string, work: () => unknown, flags: string[] = []) {
  const watch = await attached(['watch', pointcut, '--json', ...flags]);
  await work();
  return jsonLines((await watch.stop()).stdout).filter(({ phase }) => phase === 'end');
}

/** Runs `work` under `mini top --json`, and gives the figures by signature. */
export async function profiled(work: () => unknown, args: string[] = []) {
  const top = await attached(['top', '--json', ...args]);
  await work();
  return Object.fromEntries(JSON.parse((await top.stop()).stdout).map((each) => [each.signature, each]));
}

/** The end of an application's entry script, which lets the test call the functions in `steps`. */
export const OBEY = `process.on('message', async (step) => process.send({ result: await steps[step]() }));
  process.send('ready');`;

/** Starts an application whose entry script ends with `OBEY`. */
export async function startApplication(node: string, args: string[], cwd: string, env = {}) {
  const { child, output, ended } = launch(node, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const crashed = ended.then(({ stderr }) => Promise.reject(new Error(`The application has ended: ${stderr}`)));
  const answer = async () => (await Promise.race([once(child, 'message'), crashed]))[0];
  await answer();
  const ask = async (step: string): Promise<any> => (child.send(step), (await answer()).result);
  return { child, output, ended, ask, socket: join(socketFolder(), `${child.pid}.sock`) };
}
