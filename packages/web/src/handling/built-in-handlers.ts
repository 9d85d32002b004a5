import { statSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { basename, join } from 'node:path';
import { andThen, type MaybePromise } from '../async/maybe-promise.js';
import { DeclarationError } from '../declarations/declaration-error.js';
import type { Exchange } from '../exchange/exchange.js';
import { HandlerCall, type Handler } from '../exchange/handler-call.js';
import { HttpError, UnmappedPath } from '../http/http-error.js';
import { holdsSlash, queryOf } from '../http/request-path.js';
import { closeOnRelease } from '../results/body-writer.js';
import { encodeValue, resolvePath } from '../results/redirect.js';
import { encodeLocation, ResponseEntity } from '../results/response-entity.js';
import { combine, type Mapping } from '../routing/mapping.js';
import type { Route } from '../routing/route-table.js';

/** The router has set `Allow`, and there is no more to say. */
export const optionsHandler = builtInHandler('options', () => undefined);

/** Stands for a request that failed before a handler was found, so that an exception handler has a call to work on. */
export function unroutedCall(exchange: Exchange): HandlerCall {
  const match = { handler: builtInHandler('unrouted', () => undefined), variables: new Map() };
  return new HandlerCall(exchange, { segments: [], endsInSlash: false }, match);
}

/** Serves the files of a folder. A file's path there is what the mapping's first wildcard and all after it matched. */
export function staticFilesRoute(
  folder: string,
  path: string,
  maxAge: number,
  isPrivate?: (file: string) => Promise<boolean>,
): Route {
  const mapping = mappingForGet(path);
  const start = mapping.pattern.segments.findIndex(({ kind }) => kind !== 'text');
  if (start < 0 && !statSync(join(folder, basename(path)), { throwIfNoEntry: false })?.isFile()) {
    const remedy = `Write ${mapping.pattern.text.replace(/\/$/, '')}/** for the files below it.`;
    throw new DeclarationError('INVALID_MAPPING', `"${path}" has no wildcard, and names no file.`, remedy);
  }

  const serve = async (call: HandlerCall): Promise<ResponseEntity> => {
    const { request, response, forwards, clientPath } = call.exchange;
    const names = call.path.segments.slice(start);
    if (holdsSlash(names)) throw new UnmappedPath();
    if (await isPrivate?.(join(folder, ...names))) throw new UnmappedPath();
    const { send } = (await import('@fastify/send')).default;
    const isFolder =
      call.path.endsInSlash || (call.path.segments.length === 0 && (forwards > 0 || clientPath.endsWith('/')));
    const file = ['', ...names.map(encodeValue), ...(isFolder ? [''] : [])].join('/');
    // A file that was forwarded to as an error page, or as the answer to a POST, is not what the client has cached.
    const isResource = response.statusCode === 200 && (request.method === 'GET' || request.method === 'HEAD');
    const asked = isResource ? request : ({ method: request.method, headers: {} } as IncomingMessage);
    const { type, statusCode, headers, stream, metadata } = await send(asked, file, {
      root: folder,
      maxAge,
      cacheControl: isResource && !response.hasHeader('cache-control'),
      acceptRanges: isResource,
      etag: isResource,
      lastModified: isResource,
    });
    closeOnRelease(call.exchange, stream);

    if (type === 'directory') return redirectIntoFolder(call);
    if (type === 'error') {
      if (statusCode >= 500) throw metadata.error;
      if (statusCode !== 412 && statusCode !== 416) throw new UnmappedPath();
      throw new HttpError(statusCode, undefined, { headers: { 'content-range': headers['Content-Range'] } });
    }
    // An error page that was forwarded here keeps its status.
    const entity = ResponseEntity.status(statusCode === 200 ? response.statusCode : statusCode).body(stream);
    return Object.entries(headers).reduce((sum, [name, value]) => sum.header(name, value), entity);
  };
  const aliasOf: Handler['aliasOf'] = ({ segments, endsInSlash }) =>
    endsInSlash || segments.length === 0 ? [...segments, 'index.html'] : undefined;
  return { ...mapping, handler: { ...builtInHandler('staticFiles', serve), aliasOf } };
}

/** Relative links in a folder's index work only under a path that ends in a slash. */
function redirectIntoFolder({ exchange }: HandlerCall): ResponseEntity {
  const query = queryOf(exchange.request.url);
  const location = `${resolvePath('', '', `${exchange.clientPath}/`)}${query && `?${query}`}`;
  return ResponseEntity.status(301).header('location', encodeLocation(location));
}

/** A GET route of the framework's own. What `handle` returns is the body. Interceptors cover it as they do any other. */
export function builtInRoute(path: string, methodName: string, handle: (call: HandlerCall) => MaybePromise): Route {
  return { ...mappingForGet(path), handler: builtInHandler(methodName, handle) };
}

function mappingForGet(path: string): Mapping {
  return combine({}, { path, method: 'GET' })[0]!;
}

function builtInHandler(methodName: string, handle: (call: HandlerCall) => MaybePromise): Handler {
  return {
    method: { beanName: 'mini.web.dispatcher', beanType: undefined, methodName, annotation: () => undefined },
    handle: (call, next) =>
      andThen(handle(call), (result) => {
        call.result = result;
        return next(call);
      }),
  };
}
