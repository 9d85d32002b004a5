const COLORS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
/** Control characters other than a tab or a line break, and the characters that reorder the text around them. */
const UNPRINTABLE = /[^\P{Cc}\n\t]|[\u202A-\u202E\u2066-\u2069]/gu;
/** The room that a table keeps for its names. */
const NAME_WIDTH = 32;

export type Color = keyof typeof COLORS;

/** Whether standard output is a terminal that understands escape sequences. */
export function isTerminal(): boolean {
  return process.stdout.isTTY && process.env['TERM'] !== 'dumb';
}

export function wantsColor(): boolean {
  return isTerminal() && !process.env['NO_COLOR'];
}

/** The terminal's width at the moment, or `Infinity` if the output goes elsewhere. */
export function terminalWidth(): number {
  return process.stdout.columns || Infinity;
}

/** Replaces control characters, so that logged text cannot send escape sequences to the terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, '\uFFFD');
}

/** JSON that is safe on a terminal. `JSON.stringify` leaves some control characters as they are. */
export function printableJson(data: unknown): string {
  return JSON.stringify(data).replace(UNPRINTABLE, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The text made printable, and in the colour if there is one. */
export function paint(color: Color | undefined, text: string): string {
  return color ? `\u001B[${COLORS[color]}m${printable(text)}\u001B[0m` : printable(text);
}

/** A duration to about three digits, such as `0.04 ms`, `125 ms` or `12.5 s`. */
export function formatDuration(milliseconds: number): string {
  const [value, unit] = milliseconds < 999.5 ? [milliseconds, 'ms'] : [milliseconds / 1000, 's'];
  if (value < 9.995) return `${value.toFixed(2)} ${unit}`;
  return `${value.toFixed(value < 99.95 ? 1 : 0)} ${unit}`;
}

/**
 * Aligns a table whose last column holds names, and whose others hold figures. Where it would not fit in `width`, it
 * loses its last columns of figures, and then the beginnings of its names.
 */
export function alignColumns(rows: readonly (readonly string[])[], width = Infinity): string[] {
  const widths = rows[0]!.map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0));
  const nameWidth = Math.min(widths.pop()!, NAME_WIDTH);
  const roomForNames = (): number => widths.reduce((left, each) => left - each - 2, width);
  while (widths.length > 1 && roomForNames() < nameWidth) widths.pop();
  const room = Math.max(1, roomForNames());
  return rows.map((row) => {
    const figures = widths.map((each, column) => `${row[column]!.padStart(each)}  `).join('');
    const name = printable(row.at(-1)!.replace(/\s/g, ' '));
    return figures + (name.length > room ? `…${name.slice(name.length - room + 1)}` : name);
  });
}
