import { parseLines, type Pair } from 'dot-properties';
import { problem } from '../../../internal/problems.js';
import type { Problem, Report } from '../problems/problem.js';
import { lineCounter, readText } from './text-file.js';

/** A key as it was written, with its placeholders still in its value. */
export interface Property {
  readonly key: string;
  readonly raw: string;
  /** The file, line and key, or whatever else set it. */
  readonly place: string;
  /** In YAML, comments and quotes have been taken off already, so any that remain are meant. */
  readonly fromYaml?: boolean;
  /** Where it stands for a list that was written as `key[0]`, `key[1]` and so on: those. */
  readonly items?: readonly Property[];
}

const ESCAPE = /\\(u[\da-fA-F]{4}|[^]|$)/g;
const WINDOWS_PATH = /(^|[,;"']\s*|file:\/*)([a-z]\\?:|\.\.?)\\|^\\\\[\w.-]+\\(?!\\)/i;

/** Reads a file in Java's `.properties` syntax. `label` stands for the file in messages. */
export function readProperties(path: string, label: string, report: Report): Property[] {
  const text = readText(path, label, report) ?? '';
  const lineAt = lineCounter(text);
  const properties: Property[] = [];
  for (const node of parseLines(text, true)) {
    if (node.type !== 'PAIR') continue;
    const { key, value, range } = node as Required<Pair>;
    const [keyStart, keyEnd, valueStart, valueEnd] = range;
    const badEscape = findBadEscape(text.slice(keyStart, valueEnd));
    const place = `${label}:${lineAt(keyStart + (badEscape ?? 0))}, ${key}`;
    if (badEscape !== undefined) {
      const message = '\\u must be followed by four hexadecimal digits.';
      const remedy = 'Complete the escape. For a backslash, as in a Windows path, write two: \\\\u.';
      report.error(problem('PROPERTIES_SYNTAX', place, message, remedy));
    } else if (/^\s|\s$/.test(key) && !text.slice(keyStart, keyEnd).includes('\\')) {
      const message =
        'The key begins or ends with a no-break space or a similar blank, which would be part of its name.';
      report.error(problem('PROPERTIES_SYNTAX', place, message, 'Retype the blanks on this line.'));
    } else {
      properties.push({ key, raw: value, place });
      if (!losesBackslash(text.slice(valueStart, valueEnd))) continue;
      const message =
        'A single backslash is not kept: it escapes the next character, or joins the next line to this one.';
      const remedy = 'Write each backslash twice, as in C:\\\\data, or use forward slashes in a path.';
      report.warn(problem('PROPERTIES_SYNTAX', place, message, remedy));
    }
  }
  warnOfRepeats(properties, report);
  return properties;
}

export function warnOfRepeats(properties: readonly Property[], report: Report): void {
  const seen = new Map<string, Property>();
  for (const property of properties) {
    const earlier = seen.get(property.key);
    if (earlier) report.warn(overridden(earlier, property));
    seen.set(property.key, property);
  }
}

export function overridden(earlier: Property, later: Property): Problem {
  const message = `It has no effect, since the key is set again at ${later.place}.`;
  return problem('IGNORED_SETTING', earlier.place, message, 'Remove one of the two.');
}

// dot-properties lets a short or misspelled \u through, where Java refuses it.
function findBadEscape(source: string): number | undefined {
  for (const escape of source.matchAll(ESCAPE)) if (escape[1] === 'u') return escape.index;
  return undefined;
}

/** `\d` means nothing, so its backslash was meant to stay. In a Windows path, so was that of `\t`, and one at the end. */
function losesBackslash(source: string): boolean {
  if (!source.includes('\\')) return false;
  const isPath = WINDOWS_PATH.test(source);
  return [...source.matchAll(ESCAPE)].some(({ 1: escaped = '', index }) => {
    if (/^[tnrf]$/.test(escaped)) return isPath;
    if (escaped === '\n' || escaped === '') return isPath && /[^\s,;\\]/.test(source.charAt(index - 1));
    return /^[\p{L}\d.$]$/u.test(escaped);
  });
}
