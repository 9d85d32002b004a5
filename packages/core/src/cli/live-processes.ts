import { once } from 'node:events';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { faultOfFolder, liveFolder, NOT_ON_WINDOWS, type LiveMessage } from '../../../internal/live-channel.js';
import { endsWithin } from '../../../internal/timers.js';
import { alignColumns } from '../logging/terminal.js';
import { CommandError } from './command.js';
import { readLines } from './lines.js';

export const ANSWER_TIMEOUT_MS = 5000;
const HOW_TO_GO_LIVE =
  'Start the application with aop.live=true in its properties, or with AOP_LIVE=true.\n' +
  'Run this command as the same user and with the same TMPDIR, and in a container with docker exec.';

export interface LiveProcess {
  readonly pid: string;
  readonly socket: Socket;
  readonly messages: AsyncGenerator<LiveMessage, undefined>;
  /** Unset if the process has not answered. */
  hello?: LiveMessage | undefined;
}

/** Connects to the live process with this id, or else to the only one. */
export async function chooseProcess(pid: string | undefined): Promise<LiveProcess> {
  const folder = liveFolder();
  const files = socketsIn(folder).filter((file) => pid === undefined || file === `${pid}.sock`);
  const greeted = await Promise.all(files.map((file) => greet(folder, file)));
  const processes = greeted.filter((each) => each !== undefined);
  if (processes.length === 1) return processes[0]!;
  if (processes.length === 0) {
    const missing = pid === undefined ? 'No process is live' : `Process ${pid} is not live`;
    throw new CommandError(`${missing}: there is no socket for it in ${folder}.\n${HOW_TO_GO_LIVE}`);
  }
  const rows = processes.map(({ pid, hello }) => [pid, hello?.type === 'hello' ? hello.title : '(does not answer)']);
  const list = alignColumns([['PID', 'SCRIPT'], ...rows], process.stderr.columns || Infinity).join('\n');
  throw new CommandError(`${processes.length} processes are live. Choose one with --pid.\n\n${list}`);
}

function socketsIn(folder: string): string[] {
  if (process.platform !== 'win32' && !existsSync(folder)) return [];
  const fault = process.platform === 'win32' ? NOT_ON_WINDOWS : faultOfFolder(folder);
  if (fault) throw new CommandError(`${fault.message} ${fault.remedy}`);
  const files = readdirSync(folder).filter((file) => /^\d+\.sock$/.test(file));
  return files.sort((a, b) => parseInt(a) - parseInt(b));
}

/** Gives `undefined` for a socket that a killed process has left, and removes it. */
async function greet(folder: string, file: string): Promise<LiveProcess | undefined> {
  const socket = connect(join(folder, file));
  try {
    await once(socket, 'connect');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code !== 'ECONNREFUSED' && code !== 'ENOENT') throw new CommandError(`The connection failed: ${message}`);
    rmSync(join(folder, file), { force: true });
    return undefined;
  }
  const found: LiveProcess = { pid: String(parseInt(file)), socket, messages: readMessages(socket) };
  const greeting = found.messages.next().then(({ value }) => Object.assign(found, { hello: value }));
  await endsWithin(greeting, ANSWER_TIMEOUT_MS);
  return found;
}

/** The messages end when the connection does, however that comes about. The reader can tell by the last one. */
async function* readMessages(socket: Socket): AsyncGenerator<LiveMessage, undefined> {
  try {
    for await (const lines of readLines(socket)) for (const line of lines) yield JSON.parse(line) as LiveMessage;
  } catch {
    // A process that dies resets the connection, or leaves its last line unfinished. `attach` then says that it has gone.
  }
}
