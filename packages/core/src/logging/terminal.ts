const COLORS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
/** Control characters other than a tab or a line break, and the characters that reorder the text around them. */
const UNPRINTABLE = /[^\P{Cc}\n\t]|[\u202A-\u202E\u2066-\u2069]/gu;

export type Color = keyof typeof COLORS;

export function wantsColor(): boolean {
  return process.stdout.isTTY && !process.env['NO_COLOR'] && process.env['TERM'] !== 'dumb';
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
 * Aligns rows of cells. The last column holds names, and loses their beginnings where a row would not fit in `width`.
 * The others hold figures, and are aligned to the right.
 */
export function alignColumns(rows: readonly (readonly string[])[], width = Infinity): string[] {
  const widths = rows[0]!.map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0));
  return rows.map((row) => {
    const figures = row.slice(0, -1).map((cell, column) => `${cell.padStart(widths[column]!)}  `);
    const name = printable(row.at(-1)!.replace(/\s/g, ' '));
    const room = Math.max(1, width - figures.join('').length);
    return (figures.join('') + (name.length > room ? `…${name.slice(name.length - room + 1)}` : name)).slice(0, width);
  });
}
