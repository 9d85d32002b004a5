import {
  LIVE_VERSION,
  MAX_REQUEST_LENGTH,
  type LiveMessage,
  type LiveRequest,
} from '../../../internal/live-channel.js';
import { MAX_DELAY } from '../../../internal/timers.js';
import { conversionTo } from '../config/converters.js';
import { CommandError, counted, say } from './command.js';
import { ANSWER_TIMEOUT_MS, chooseProcess } from './live-processes.js';

/** The flags that `mini watch` and `mini top` share. */
export const LIVE_FLAGS = { for: { type: 'string' }, json: { type: 'boolean' }, pid: { type: 'string' } } as const;

export const LIVE_USAGE = `  --for <duration>          when to stop, unless Ctrl-C comes first (default: 60s)
  --pid <id>                which process, if several are live

The process needs aop.live=true.`;

/** How long an interrupted command waits for the process's last message. */
const FAREWELL_TIMEOUT_MS = 1000;

/** Attaches to a live process, and gives its messages until the session ends. The last is `ended`, unless it has died. */
export async function* attach(
  request: Omit<LiveRequest, 'forMs'>,
  flags: { readonly for?: string | undefined; readonly pid?: string | undefined },
): AsyncGenerator<LiveMessage> {
  const forMs = durationOf('--for', flags.for ?? '60s');
  const line = JSON.stringify({ ...request, forMs });
  if (line.length > MAX_REQUEST_LENGTH) throw new CommandError('The pointcut is too long. Name it in the properties.');
  const { pid, socket, hello, messages } = await chooseProcess(flags.pid);
  if (hello?.type !== 'hello') {
    const causes = 'Its thread is blocked, it is stopped, or too many commands are attached to it.';
    throw new CommandError(`Process ${pid} did not answer within ${ANSWER_TIMEOUT_MS / 1000} s. ${causes}`);
  }
  if (hello.version !== LIVE_VERSION)
    throw new CommandError(`Process ${pid} has another release of mini. Run the command from its own folder.`);

  let isInterrupted = false;
  process.once('SIGINT', () => {
    isInterrupted = true;
    // What is printed next covers the terminal's ^C.
    if (process.stderr.isTTY) process.stderr.write('\r');
    socket.end();
    setTimeout(() => socket.destroy(), FAREWELL_TIMEOUT_MS).unref();
  });
  socket.write(`${line}\n`);
  for await (const message of messages) {
    if (message.type === 'refused') throw new CommandError(message.reason);
    if (message.type === 'attached') sayAttached(message, pid, flags.for ?? '60s');
    else yield message;
    if (message.type === 'ended') return;
  }
  if (isInterrupted) yield { type: 'ended', cause: 'interrupt' };
}

function sayAttached({ methods, unreached }: LiveMessage & { type: 'attached' }, pid: string, time: string): void {
  if (unreached.length > 0) {
    const names = unreached.slice(0, 3).join(', ') + (unreached.length > 3 ? ', …' : '');
    const reason = "Such an object is frozen, is another library's proxy, or is made anew by a factory.";
    const message = `${counted(unreached.length, 'method')} cannot be watched: ${names}. ${reason}`;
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

export function onlyPointcut([pointcut, extra]: readonly string[]): string | undefined {
  if (extra !== undefined) throw new CommandError(`"${extra}" is one argument too many. A pointcut needs quotes.`);
  return pointcut;
}
