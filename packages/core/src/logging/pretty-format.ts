import type { CallField } from '../../../internal/shared-keys.js';
import { ErrorDetails, errorSummary, isLoggedError } from './pretty-errors.js';
import { alignColumns, formatDuration, paint, printable, terminalWidth, wantsColor, type Color } from './terminal.js';

const LEVELS: Readonly<Record<number, readonly [string, Color]>> = {
  10: ['TRACE', 'dim'],
  20: ['DEBUG', 'blue'],
  30: ['INFO', 'green'],
  40: ['WARN', 'yellow'],
  50: ['ERROR', 'red'],
  60: ['FATAL', 'red'],
};
const REQUEST_COLORS = ['cyan', 'magenta', 'blue', 'yellow', 'green'] as const;
const RANDOM_UUID = /^[\da-f]{8}-[\da-f]{4}-4/;
const ID_WIDTH = 8;
const MAX_INDENT = 30;
/** The time and the level, with which each record starts. */
const PREFIX_WIDTH = 15;
const MIN_VALUE_WIDTH = 12;
const TIMES = ['total', 'p50', 'p95', 'p99', 'max'] as const;

/** The fields that the format knows. A record may have any others, which are printed as `key=value`. */
type Fields = Partial<Record<CallField | 'level' | 'time' | 'pid' | 'hostname' | 'msg' | 'timings', unknown>>;

interface PrettyOptions {
  /** Otherwise it is for standard output, which may be a terminal. */
  readonly isForFile?: boolean;
  /** Whether each call in a tree keeps to one line of the terminal. */
  readonly cutsValues?: boolean;
}

/** One method in the report of a timing aspect. */
type Timing = { signature: string } & Record<'count' | 'errors' | (typeof TIMES)[number], number>;

/** Formats pino's JSON records for a terminal. Records that have a `depth` are drawn as a call tree. */
export class PrettyFormat {
  /** Whether a call's arguments or result have been cut to fit the terminal. */
  hasCut = false;
  readonly #hasColor: boolean;
  readonly #options: PrettyOptions;
  readonly #errors = new ErrorDetails();
  /** Set by the first record of a call tree. Until then, a `depth` field is taken to be the application's own. */
  #hasTree = false;
  /** The methods that have had a line for a call's start. Any other shows its arguments at a call's end. */
  readonly #started = new Set<string>();

  constructor(options: PrettyOptions = {}) {
    this.#hasColor = !options.isForFile && wantsColor();
    this.#options = options;
  }

  format(fields: Fields): string {
    const { level, time, pid: _pid, hostname: _hostname, ...record } = fields;
    const [name, color] = LEVELS[Number(level)] ?? [String(level).replace(/\s/g, ' '), 'bold'];
    const clock = new Date(Number(time)).toTimeString().slice(0, 8);
    const { depth } = record;
    this.#hasTree ||= record.phase !== undefined && record.signature === record.msg;
    const isInTree = this.#hasTree && typeof depth === 'number' && Number.isInteger(depth) && depth >= 0;
    const text = isInTree ? this.#treeLine(record, depth, Number(level)) : this.#plainLine(record, Number(level));
    // Indenting what follows a line break keeps logged text from posing as a record.
    return `${this.#paint('dim', clock)} ${this.#paint(color, name.padEnd(5))} ${text.replaceAll('\n', '\n    ')}\n`;
  }

  #plainLine({ msg = '', err, ...fields }: Fields, level: number): string {
    const message = typeof msg === 'string' ? msg : JSON.stringify(msg);
    const table = isReport(fields.timings) ? this.#timingsTable(fields.timings) : '';
    if (table) delete fields.timings;
    const parts = [printable(message), ...this.#pairs(fields, msg)];
    if (err !== undefined) parts.push(this.#pair('err', isLoggedError(err) ? errorSummary(err) : err));
    const details = level >= 50 ? this.#errors.linesFor(err, fields.requestId, undefined) : [];
    return parts.join(' ') + this.#below(details, '') + table;
  }

  #timingsTable(timings: readonly Timing[]): string {
    const [headings = '', ...rows] = alignColumns(
      [
        ['CALLS', 'ERRORS', ...TIMES.map((name) => name.toUpperCase()), 'METHOD'],
        ...timings.map((timing) => [
          timing.count.toLocaleString('en'),
          timing.errors.toLocaleString('en'),
          ...TIMES.map((name) => formatDuration(timing[name])),
          timing.signature,
        ]),
      ],
      this.#options.isForFile ? Infinity : terminalWidth() - 4,
    );
    return ['', this.#paint('bold', headings), ...rows].join('\n');
  }

  #treeLine(record: Fields, depth: number, level: number): string {
    const { requestId, depth: _depth, trace_id: _trace, span_id: _span, ...fields } = record;
    const id = typeof requestId === 'string' ? shortId(requestId) : undefined;
    const indent = '  '.repeat(Math.min(depth, MAX_INDENT));
    const margin = id === undefined ? indent : `${this.#paint(colorOf(id), id)} ${indent}`;
    const { signature, phase, err } = fields;
    if (typeof signature !== 'string' || phase === undefined) return margin + this.#plainLine(fields, level);

    const name = signature.split('.').slice(-2).join('.');
    const marginWidth = (id === undefined ? 0 : ID_WIDTH + 1) + indent.length;
    const room = (this.#options.cutsValues ? terminalWidth() : Infinity) - PREFIX_WIDTH - marginWidth - name.length - 2;
    if (phase === 'start') {
      this.#started.add(signature);
      const args = this.#cut(argumentList(fields.args), room - 2);
      return `${margin}${this.#paint('cyan', '→')} ${this.#paint('bold', name)}(${args})`;
    }
    const under = ' '.repeat(13 + marginWidth);
    const args = this.#started.has(signature) ? undefined : argumentList(fields.args);
    const ending = this.#ending(name, args, fields, room).replaceAll('\n', `\n${under}`);
    return margin + ending + this.#below(this.#errors.linesFor(err, requestId, depth), under);
  }

  /** `room` is what the line has for all that follows the name. An error's message is never cut. */
  #ending(name: string, args: string | undefined, { err, result, lazy, durationMs }: Fields, room: number): string {
    const duration = typeof durationMs === 'number' ? `(${durationMs.toFixed(1)} ms)` : '';
    const json = result === undefined ? '' : JSON.stringify(result);
    const threw = err === undefined ? '' : `threw ${errorSummary(err)}`;
    const left = room - duration.length - threw.length - 2;
    const list = args === undefined ? '' : `(${this.#cut(args, left - Math.min(json.length, left / 2) - 2)})`;
    let outcome: string;
    if (threw) outcome = this.#paint('red', threw);
    else if (lazy === true) outcome = this.#paint('dim', 'a lazy result, not yet run');
    else outcome = this.#cut(json, left - list.length);
    const title = this.#paint(list ? 'bold' : undefined, name) + list;
    const parts = [this.#paint(threw ? 'red' : 'green', '←'), title, outcome, duration && this.#paint('dim', duration)];
    return parts.filter(Boolean).join(' ');
  }

  #cut(value: string, room: number): string {
    const width = Math.max(Math.floor(room), MIN_VALUE_WIDTH);
    if (value.length <= width) return printable(value);
    this.hasCut = true;
    return `${printable(value.slice(0, width - 1))}…`;
  }

  #pairs(fields: Fields, message: unknown): string[] {
    return Object.entries(fields)
      .filter(([, value]) => value !== message)
      .map(([key, value]) => this.#pair(key, value));
  }

  #pair(key: string, value: unknown): string {
    return this.#paint('dim', `${key}=`) + printable(JSON.stringify(value));
  }

  #below(lines: readonly string[], indent: string): string {
    return lines.map((line) => `\n${indent}${this.#paint(/^\s*at /.test(line) ? 'dim' : 'red', line)}`).join('');
  }

  #paint(color: Color | undefined, text: string): string {
    return paint(this.#hasColor ? color : undefined, text);
  }
}

function argumentList(args: unknown): string {
  return Array.isArray(args) ? args.map((value) => JSON.stringify(value)).join(', ') : '…';
}

function isReport(timings: unknown): timings is Timing[] {
  const isTiming = (each: Partial<Timing> | null): boolean =>
    typeof each?.signature === 'string' &&
    [each.count, each.errors, ...TIMES.map((name) => each[name])].every((value) => typeof value === 'number');
  return Array.isArray(timings) && timings.length > 0 && timings.every(isTiming);
}

/** Shortens a request id. It keeps the start of a random UUID, and the end of other ids, which may share a prefix. */
function shortId(id: string): string {
  return RANDOM_UUID.test(id) ? id.slice(0, ID_WIDTH) : id.slice(-ID_WIDTH).padEnd(ID_WIDTH);
}

function colorOf(id: string): Color {
  const sum = Buffer.from(id).reduce((total, byte) => total + byte, 0);
  return REQUEST_COLORS[sum % REQUEST_COLORS.length] ?? 'cyan';
}
