import type { CallField } from '../../../internal/shared-keys.js';
import { ErrorDetails, errorSummary, isLoggedError } from './pretty-errors.js';
import { alignColumns, formatDuration, paint, printable, type Color } from './terminal.js';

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
const TIMES = ['total', 'p50', 'p95', 'p99', 'max'] as const;

/** The fields that the format knows. A record may have any others, which are printed as `key=value`. */
type Fields = Partial<Record<CallField | 'level' | 'time' | 'pid' | 'hostname' | 'msg' | 'timings', unknown>>;

/** One method in the report of a timing aspect. */
type Timing = { signature: string } & Record<'count' | 'errors' | (typeof TIMES)[number], number>;

/** Formats pino's JSON records for a terminal. Records that have a `depth` are drawn as a call tree. */
export class PrettyFormat {
  readonly #hasColor: boolean;
  readonly #errors = new ErrorDetails();
  /** Set by the first record of a call tree. Until then, a `depth` field is taken to be the application's own. */
  #hasTree = false;
  /** The methods that have had a line for a call's start. Any other shows its arguments at a call's end. */
  readonly #started = new Set<string>();

  constructor(hasColor: boolean) {
    this.#hasColor = hasColor;
  }

  format(fields: Fields): string {
    const { level, time, pid: _pid, hostname: _hostname, ...record } = fields;
    const [name, color] = LEVELS[Number(level)] ?? [String(level), 'bold'];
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
    const [headings = '', ...rows] = alignColumns([
      ['CALLS', 'ERRORS', ...TIMES.map((name) => name.toUpperCase()), 'METHOD'],
      ...timings.map((timing) => [
        timing.count.toLocaleString('en'),
        timing.errors.toLocaleString('en'),
        ...TIMES.map((name) => formatDuration(timing[name])),
        timing.signature,
      ]),
    ]);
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
    if (phase === 'start') {
      this.#started.add(signature);
      return `${margin}${this.#paint('cyan', '→')} ${this.#call(name, fields.args)}`;
    }
    const title = this.#started.has(signature) ? printable(name) : this.#call(name, fields.args);
    const under = ' '.repeat(13 + (id === undefined ? 0 : ID_WIDTH + 1)) + indent;
    const details = this.#errors.linesFor(err, requestId, depth);
    return margin + this.#ending(title, fields, under) + this.#below(details, under);
  }

  #call(name: string, args: unknown): string {
    const list = Array.isArray(args) ? args.map((value) => JSON.stringify(value)).join(', ') : '…';
    return `${this.#paint('bold', name)}(${printable(list)})`;
  }

  #ending(title: string, { err, result, lazy, durationMs }: Fields, under: string): string {
    const parts = [this.#paint(err === undefined ? 'green' : 'red', '←'), title];
    if (err !== undefined) parts.push(this.#paint('red', `threw ${errorSummary(err).replaceAll('\n', `\n${under}`)}`));
    else if (lazy === true) parts.push(this.#paint('dim', 'a lazy result, not yet run'));
    else if (result !== undefined) parts.push(printable(JSON.stringify(result)));
    if (typeof durationMs === 'number') parts.push(this.#paint('dim', `(${durationMs.toFixed(1)} ms)`));
    return parts.join(' ');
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

  #paint(color: Color, text: string): string {
    return paint(this.#hasColor ? color : undefined, text);
  }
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
