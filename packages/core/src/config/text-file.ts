import { isUtf8 } from 'node:buffer';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { messageOf, problem } from '../../../internal/problems.js';
import type { Report } from '../problems/problem.js';

/** Where a configured file or folder may be, in order: under `root`, then under the working directory. */
export function placesToLook(root: string, name: string): string[] {
  const path = name.replace(/^classpath\*?:\/*|^file:(\/\/)?/, '');
  return [...new Set([resolve(root, path), resolve(path)])];
}

export function findPath(root: string, name: string): string | undefined {
  return placesToLook(root, name).find((path) => existsSync(path));
}

/** Like `findPath`, for a path that the user asked for at `place`: not finding it is a fault. */
export function requirePath(root: string, name: string, place: string, report: Report): string | undefined {
  const path = findPath(root, name);
  if (path === undefined) {
    const message = `"${name}" does not exist. Looked for:\n  ${placesToLook(root, name).join('\n  ')}`;
    const remedy = 'Create it, or correct its name.';
    report.error(problem('FILE_NOT_FOUND', place, message, remedy));
  }
  return path;
}

/** None for a folder that is missing, or that may be entered but not listed. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (
      ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'ERR_ACCESS_DENIED'].includes(
        (error as NodeJS.ErrnoException).code ?? '',
      )
    )
      return [];
    throw error;
  }
}

/** `path` from `folder` with forward slashes, or `undefined` when it lies outside. */
export function pathUnder(folder: string, path: string): string | undefined {
  const parts = relative(folder, path).split(sep);
  return parts[0] === '..' || isAbsolute(parts.join(sep)) ? undefined : parts.join('/');
}

export function shortPath(root: string, path: string): string {
  return pathUnder(root, path) ?? pathUnder(process.cwd(), path) ?? path;
}

/** Reads a file as editors save it, with `\n` line ends. Gives `undefined` after reporting why it can't. */
export function readText(path: string, label: string, report: Report): string | undefined {
  const remedy = 'Save it as a text file in UTF-8.';
  try {
    const bytes = readFileSync(path);
    const encoding = markedUtf16(bytes) ?? declaredEncoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : undefined);
    const text = encoding ? new TextDecoder(encoding, { fatal: true }).decode(bytes) : fromWindows1252(bytes);
    if (text.includes('\0')) throw new Error('it holds NUL bytes, as UTF-32 and UTF-16 without a byte-order mark do');
    if (!encoding) {
      const message = 'The file is not valid UTF-8, so it was read as Windows-1252.';
      report.warn(problem('FILE_ENCODING', label, message, remedy));
    }
    // Files that were joined keep a byte-order mark at the start of each part.
    return text.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '');
  } catch (cause) {
    const message = `The file cannot be read: ${messageOf(cause)}.`;
    report.error(problem('FILE_UNREADABLE', label, message, remedy, cause));
    return undefined;
  }
}

/** The kind of UTF-16 that a byte-order mark names, if the bytes start with one. */
export function markedUtf16(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 2);
  if (start === 'fffe') return 'utf-16le';
  return start === 'feff' ? 'utf-16be' : undefined;
}

function declaredEncoding(bytes: Buffer): string | undefined {
  const declared = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(bytes.toString('latin1', 0, 100))?.[1];
  return declared === undefined || /^(utf|iso-8859-1$|windows-1252)/i.test(declared) ? undefined : declared;
}

// Some releases of Node decode "windows-1252" as Latin-1, which lacks these.
const WINDOWS_1252_FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function fromWindows1252(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252_FROM_0X80[char.charCodeAt(0) - 0x80]!);
}

/** Gives the line number of an offset. Offsets must be asked for in rising order. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let position = 0;
  return (offset) => {
    for (; position < offset; position++) if (text[position] === '\n') line++;
    return line;
  };
}
