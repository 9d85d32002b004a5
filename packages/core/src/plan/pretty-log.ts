const LEVEL_NAMES = ['', 'TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'];

interface LogRecord {
  readonly level: number;
  readonly time: number;
  readonly msg?: unknown;
  readonly err?: { type?: string; message?: string; stack?: string };
}

/** One of pino's records, for people to read. Only errors and worse show their stack. */
export function prettyLine(json: string): string {
  const { level, time, msg = '', err, ...rest } = JSON.parse(json) as LogRecord;
  const fields = Object.entries(rest)
    .filter(([key, value]) => key !== 'pid' && key !== 'hostname' && value !== msg)
    .map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  if (err !== undefined)
    fields.push(`err=${JSON.stringify(err?.message === undefined ? err : `${err.type}: ${err.message}`)}`);
  const stack = level >= 50 && err?.stack ? `\n${err.stack}` : '';
  const text = [typeof msg === 'string' ? msg : JSON.stringify(msg), ...fields].join(' ') + stack;
  // Indenting what follows a line break, and dropping control characters, keeps logged text from posing as a record.
  const safe = text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD').replaceAll('\n', '\n    ');
  return `${new Date(time).toTimeString().slice(0, 8)} ${(LEVEL_NAMES[level / 10] ?? String(level)).padEnd(5)} ${safe}\n`;
}
