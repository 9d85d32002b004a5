import { posix } from 'node:path';
import type { Call } from '../call.js';
import { percentEncode } from '../request/charset.js';
import { encodeLocation } from './response-entity.js';

/** The `Location` for what follows `redirect:`. A path is under the context path, or else beside the request's. */
export function locationOf(target: string, { exchange, variables, redirectAttributes }: Call): string {
  const attributes = new Map(Object.entries(redirectAttributes?.toJSON() ?? {}));
  const unused = new Map(attributes);
  const expanded = target.replace(/\{([^{}/]+)\}/g, (written, name: string) => {
    const value = attributes.get(name) ?? variables.get(name);
    unused.delete(name);
    return value === undefined ? written : encodeValue(value);
  });
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/.exec(encodeLocation(expanded))!;
  const added = [...unused].flatMap(([name, value]) =>
    [value]
      .flat()
      .flatMap((item) => (item === undefined || item === null ? [] : `${encodeValue(name)}=${encodeValue(item)}`)),
  );
  const search = [query, ...added].filter((part) => part !== '').join('&');
  const base = /^[a-z][a-z\d+.-]*:/i.test(path) ? path : resolvePath(path, exchange.contextPath, exchange.clientPath);
  return `${encodeLocation(base)}${search && `?${search}`}${fragment}`;
}

/** Resolves an encoded path as a browser would, except that two slashes never start a host's name. */
export function resolvePath(path: string, root: string, current: string): string {
  if (path === '') return posix.normalize(current);
  const joined = path.startsWith('/') ? `${root}/${path}` : current.slice(0, current.lastIndexOf('/') + 1) + path;
  return posix.normalize(joined.replace(/(?<=\/\.\.?)$/, '/'));
}

export function encodeValue(value: unknown): string {
  return percentEncode(value instanceof Date ? value.toISOString() : String(value), /[^\w.~-]+/g);
}
