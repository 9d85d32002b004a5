import { parseLines, type Pair } from 'dot-properties';
import type { Report } from '../problems/problem.js';
import { lineCounter, readText } from './text-file.js';

/** A key as it was written, with its placeholders still in its value. */
export interface Property {
  readonly key: string;
  readonly raw: string;
  /** The file, line and key, or whatever else set it. */
  readonly place: string;
}

/** Reads a file in Java's `.properties` syntax. `label` stands for the file in messages. */
export function readProperties(path: string, label: string, report: Report): Property[] {
  const text = readText(path, label, report) ?? '';
  const lineAt = lineCounter(text);
  const properties: Property[] = [];
  for (const node of parseLines(text, true)) {
    if (node.type !== 'PAIR') continue;
    const { key, value, range } = node as Required<Pair>;
    const badEscape = findBadEscape(text.slice(range[0], range[3]));
    const place = `${label}:${lineAt(range[0] + (badEscape ?? 0))}, ${key}`;
    if (badEscape !== undefined) {
      report.error({
        code: 'PROPERTIES_SYNTAX',
        place,
        message: '\\u must be followed by four hexadecimal digits.',
        remedy: 'Complete the escape. For a backslash, as in a Windows path, write two: \\\\u.',
      });
    } else if (/^\s|\s$/.test(key) && !text.slice(range[0], range[1]).includes('\\')) {
      report.error({
        code: 'PROPERTIES_SYNTAX',
        place,
        message: 'The key begins or ends with a no-break space or a similar blank, which would be part of its name.',
        remedy: 'Retype the blanks on this line.',
      });
    } else {
      properties.push({ key, raw: value, place });
    }
  }
  return properties;
}

// dot-properties lets a short or misspelled \u through, where Java refuses it.
function findBadEscape(source: string): number | undefined {
  for (const escape of source.matchAll(/\\(u[\da-fA-F]{4}|[^])/g)) if (escape[1] === 'u') return escape.index;
  return undefined;
}
