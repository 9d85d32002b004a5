import { createReadStream } from 'node:fs';
import { PrettyFormat } from '../logging/pretty-format.js';
import { printable } from '../logging/terminal.js';
import { CommandError, parseCommand, print } from './command.js';
import { readLines } from './lines.js';

const USAGE = `Usage: mini logs [file…] [options]

Prints a log of JSON records in the readable format. Without a file, it reads a pipe.
A line that is no record is printed as text.

  --request <id>  only the records of the request whose id starts or ends with this

Example: tail -f app.log | mini logs
`;

/** Other loggers, such as NestJS's, colour their lines even in a file. */
const COLOR_CODE = /\p{Cc}\[[\d;]*m/gu;

/** `mini logs` */
export async function logs(args: string[]): Promise<void> {
  const parsed = parseCommand(args, { request: { type: 'string' } }, USAGE);
  if (!parsed) return;
  const { request } = parsed.values;
  const files = parsed.positionals.length > 0 ? parsed.positionals : ['-'];
  if (parsed.positionals.length === 0 && process.stdin.isTTY)
    throw new CommandError(`Name a file, or pipe a log in.\n\n${USAGE.trimEnd()}`);
  if (request === '') throw new CommandError('--request needs an id, or the start or the end of one.');

  const pretty = new PrettyFormat();
  let hasPrinted = false;
  for (const file of files) {
    for await (const lines of linesOf(file)) {
      const text = lines.map((line) => formatLine(line, pretty, request)).join('');
      hasPrinted ||= text !== '';
      await print(text);
    }
  }
  if (request !== undefined && !hasPrinted)
    throw new CommandError(`No record has a requestId that starts or ends with "${request}". Try without --request.`);
}

async function* linesOf(file: string): AsyncGenerator<string[]> {
  try {
    yield* readLines(file === '-' ? process.stdin : createReadStream(file));
  } catch (error) {
    if (error instanceof CommandError) throw error;
    throw new CommandError(`${file} cannot be read: ${(error as Error).message}`);
  }
}

function formatLine(line: string, pretty: PrettyFormat, request: string | undefined): string {
  const record = parseRecord(line);
  if (request !== undefined && !isOfRequest(record?.['requestId'], request)) return '';
  try {
    if (record) return pretty.format(record);
  } catch {
    // Another program's record may have fields of any shape or depth. It is then shown whole, as text.
  }
  return `${printable(line.replace(COLOR_CODE, ''))}\n`;
}

/** A record is a JSON object with a `level` and a `time`, as pino writes it. */
function parseRecord(line: string): Record<string, unknown> | undefined {
  const text = line.trim();
  if (!text.startsWith('{')) return undefined;
  try {
    const record = JSON.parse(text) as Record<string, unknown>;
    const time = new Date(record['time'] as number | string).getTime();
    return 'level' in record && record['time'] && Number.isFinite(time) ? { ...record, time } : undefined;
  } catch {
    return undefined;
  }
}

function isOfRequest(id: unknown, part: string): boolean {
  return typeof id === 'string' && (id.startsWith(part) || id.endsWith(part));
}
