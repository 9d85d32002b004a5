import { once } from 'node:events';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { messageOf } from '../../../internal/problems.js';
import { printable } from '../logging/terminal.js';

/** Ends a command with status 1 and this message. */
export class CommandError extends Error {}

/** Parses a command's arguments. For `--help`, it prints `usage` and gives `undefined`. */
export function parseCommand<const Flags extends ParseArgsConfig['options']>(
  args: string[],
  options: Flags,
  usage: string,
): ReturnType<typeof parseArgs<{ options: Flags; allowPositionals: true }>> | undefined {
  if (args.includes('--help') || args.includes('-h')) return void process.stdout.write(usage);
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw new CommandError(`${messageOf(error).replace(/ To specify a positional.*/, '')}\n\n${usage.trimEnd()}`);
  }
}

/** Writes to standard output, and waits while its reader is behind. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** Tells the user something on standard error, apart from the output. */
export function say(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
