import {
  LIVE_VERSION,
  MAX_REQUEST_LENGTH,
  type LiveMessage,
  type LiveRequest,
} from '../../../internal/live-channel.js';
import { listOf } from '../../../internal/names.js';
import { MAX_DELAY } from '../../../internal/timers.js';
import { conversionTo } from '../config/converters.js';
import { CommandError, counted, say } from './command.js';
import { ANSWER_TIMEOUT_MS, chooseProcess } from './live-processes.js';

/** The flags that `mini watch` and `mini top` share. */
export const LIVE_FLAGS = {
  for: { type: 'string', default: '60s' },
  json: { type: 'boolean' },
  pid: { type: 'string' },
} as const;

export const LIVE_USAGE = `  --for <duration>          when to stop, unless Ctrl-C comes first (default: 60s)
  --pid <id>                which process, if several are live

A name such as OrderService or OrderService.place serves as a pointcut too.
The process needs aop.live=true.`;

/** How long an interrupted command waits for the process's last message. */
const FAREWELL_TIMEOUT_MS = 2000;
const BLOCKED = 'Its thread is blocked, or it is stopped.';

/** Attaches to a live process, and gives its messages until the session ends or the process fails to go on. */
export async function* attach(
  request: Omit<LiveRequest, 'forMs'>,
  flags: { readonly for: string; readonly pid?: string | undefined },
): AsyncGenerator<LiveMessage> {
  const forMs = durationOf('--for', flags.for);
  const line = JSON.stringify({ ...request, forMs });
  if (line.length > MAX_REQUEST_LENGTH) throw new CommandError('The pointcut is too long. Name it in the properties.');
  const { pid, socket, hello, messages } = await chooseProcess(flags.pid);
  if (!hello && socket.destroyed) throw new CommandError(`Process ${pid} has too many commands attached. End some.`);
  if (hello?.type !== 'hello') throw new CommandError(`Process ${pid} does not answer. ${BLOCKED}`);
  if (hello.version !== LIVE_VERSION)
    throw new CommandError(`Process ${pid} has another release of mini. Run the command from its own folder.`);

  let fate = 'has gone.';
  socket.on('timeout', () => {
    // With data waiting, it is this command's own reader that is behind.
    if (socket.readableLength > 0) return;
    fate = `has stopped answering. ${BLOCKED}`;
    socket.destroy();
  });
  setTimeout(() => socket.setTimeout(ANSWER_TIMEOUT_MS), forMs).unref();
  process.once('SIGINT', () => {
    // What is printed next covers the terminal's ^C.
    if (process.stderr.isTTY) process.stderr.write('\r');
    socket.setTimeout(FAREWELL_TIMEOUT_MS).end();
  });
  socket.write(`${line}\n`);
  for await (const message of messages) {
    if (message.type === 'refused') throw new CommandError(message.reason);
    if (message.type === 'attached') sayAttached(message, pid, flags.for.replace(/\d$/, '$&ms'));
    else yield message;
    if (message.type === 'ended') return;
  }
  say(`Process ${pid} ${fate}`);
}

function sayAttached({ methods, unreached }: LiveMessage & { type: 'attached' }, pid: string, time: string): void {
  if (unreached.length > 0) {
    const reason = "Such an object is frozen, is a library's proxy, or is yet to be made by a factory.";
    const message = `${counted(unreached.length, 'method')} cannot be watched: ${listOf(unreached)}. ${reason}`;
    if (methods === 0) throw new CommandError(message);
    say(message);
  }
  say(`Attached to ${counted(methods, 'method')} of process ${pid}, for ${time}. Ctrl-C ends it.`);
}

export function durationOf(flag: string, text: string): number {
  const value = conversionTo('duration')!.parse(text) as number | undefined;
  if (value !== undefined && value >= 0 && value <= MAX_DELAY) return value;
  throw new CommandError(`${flag} takes a duration of up to 24d, such as 100ms, 30s or 5m, and not "${text}".`);
}

export function pointcutIn([text, extra]: readonly string[]): string | undefined {
  if (extra !== undefined) throw new CommandError(`"${extra}" is one argument too many. A pointcut needs quotes.`);
  return text;
}
