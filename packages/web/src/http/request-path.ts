import { percentDecode, UTF_8 } from './charset.js';
import { HttpError, quote, UnmappedPath } from './http-error.js';

/** A path in the one form that routes, interceptors and static files all see. */
export interface RequestPath {
  /** Decoded, and never empty, `.` or `..`. An encoded slash stays within its segment. */
  readonly segments: readonly string[];
  readonly endsInSlash: boolean;
}

/** The path of a request target, still encoded. A request that came through a proxy may name its host first. */
export function pathOf(target: string): string {
  const end = target.indexOf('?');
  const path = end < 0 ? target : target.slice(0, end);
  return path.startsWith('/') ? path : path.replace(/^https?:\/\/[^/]*\/?/i, '/');
}

export function queryOf(target: string): string {
  const start = target.indexOf('?');
  return start < 0 ? '' : target.slice(start + 1);
}

/** Splits and decodes a path. It must lie under `prefix`, which is left off. */
export function parsePath(path: string, prefix: readonly string[] = []): RequestPath {
  if (!path.startsWith('/')) throw new HttpError(400, 'The path must start with a slash.');
  const segments: string[] = [];
  const isPlain = !/[%\x80-\xff]|\/\./.test(path);
  for (let start = 1, end = 0; start < path.length; start = end + 1) {
    end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    if (end > start) segments.push(isPlain ? path.slice(start, end) : decodeSegment(path.slice(start, end)));
  }
  for (const name of prefix) if (segments.shift() !== name) throw new UnmappedPath();
  return { segments, endsInSlash: segments.length > 0 && path.endsWith('/') };
}

/** Joined into a path, segments that hold an encoded slash would make one that no interceptor was asked about. */
export function holdsSlash(segments: readonly string[]): boolean {
  return segments.some((segment) => /[/\\]/.test(segment));
}

function decodeSegment(raw: string): string {
  const segment = percentDecode(raw, UTF_8);
  if (segment === undefined || (segment !== raw && segment.includes('\0'))) {
    throw new HttpError(400, `The path holds ${quote(raw)}, which is not percent-encoded UTF-8 text.`);
  }
  // Resolving these would give a path a second spelling, which a proxy in front might not know.
  if (segment === '.' || segment === '..') throw new HttpError(404, 'A path cannot hold "." or "..".');
  return segment;
}
