import { posix } from 'node:path';
import type { HandlerCall } from '../exchange/handler-call.js';
import { percentEncode } from '../http/charset.js';
import { HttpError } from '../http/http-error.js';
import { queryOf } from '../http/request-path.js';
import type { ModelAndView } from '../views/model-and-view.js';
import { RedirectAttributes } from '../views/model.js';
import { encodeLocation } from './response-entity.js';

/** The `Location` for what follows `redirect:`. A path is under the context path, or else beside the request's. */
export function locationOf(target: string, { exchange, variables, redirectAttributes }: HandlerCall): string {
  const attributes = new Map(Object.entries(redirectAttributes?.toJSON() ?? {}));
  const unused = new Map(attributes);
  const expand = (text: string): string =>
    text.replace(/\{([^{}/]+)\}/g, (written, name: string) => {
      const value = attributes.get(name) ?? variables.get(name);
      unused.delete(name);
      return value === undefined ? written : encodeValue(value);
    });
  const [template = ''] = target.split(/[?#]/, 1);
  const expanded = expandPath(template, expand) + expand(target.slice(template.length));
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

/** Makes redirect attributes of the simple values that a handler gave its redirect. Call it before any interceptor adds more. */
export function addRedirectValues(call: HandlerCall, result: ModelAndView): void {
  const { viewName } = result;
  if (!viewName.startsWith('redirect:')) return;
  const written = new URLSearchParams(queryOf(viewName));
  call.redirectAttributes ??= new RedirectAttributes();
  for (const [name, value] of result.ownEntries()) {
    const isInQuery = written.has(name) && !viewName.includes(`{${name}}`);
    if (isInQuery || call.redirectAttributes.containsAttribute(name) || ![value].flat().every(isSimple)) continue;
    call.redirectAttributes.addAttribute(name, value);
  }
}

function isSimple(value: unknown): boolean {
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value) || value instanceof Date;
}

/** No encoding keeps a browser from resolving `.` and `..`, so a value that would change the path's shape is refused. */
function expandPath(template: string, expand: (text: string) => string): string {
  const segments = template.split('/').map((written, index, all) => {
    const segment = expand(written);
    const changesShape = segment === '.' || segment === '..' || (segment === '' && index < all.length - 1);
    if (segment === written || !changesShape) return segment;
    throw new HttpError(400, `The value "${segment}" cannot stand for ${written} in a path.`);
  });
  return segments.join('/');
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
