import { statSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { basename, join } from 'node:path';
import { Call, type Handler } from '../call.js';
import { DeclarationError } from '../declaration-error.js';
import { after, type Eventually } from '../eventually.js';
import type { Exchange } from '../exchange.js';
import { HttpError, UnmappedPath } from '../request/http-error.js';
import { queryOf } from '../request/request-path.js';
import { takeCharge } from '../results/body-writer.js';
import { encodeValue, resolvePath } from '../results/redirect.js';
import { encodeLocation, ResponseEntity } from '../results/response-entity.js';
import { combine } from '../routing/mapping.js';
import type { Route } from '../routing/route-table.js';

/** The router has set `Allow`, and there is no more to say. */
export const optionsHandler = builtIn('options', () => undefined);

/** Stands for a request that failed before a handler was found, so that an exception handler has a call to work on. */
export function unroutedCall(exchange: Exchange): Call {
  const match = { handler: builtIn('unrouted', () => undefined), variables: new Map(), contentType: undefined };
  return new Call(exchange, { segments: [], endsInSlash: false }, match);
}

/** Serves the files of a folder. A file's path there is what the mapping's first wildcard and all after it matched. */
export function staticFilesRoute(folder: string, path: string, maxAge: number): Route<Handler> {
  const mapping = combine({}, { path, method: 'GET' })[0]!;
  const start = mapping.pattern.segments.findIndex(({ kind }) => kind !== 'text');
  if (start < 0 && !statSync(join(folder, basename(path)), { throwIfNoEntry: false })?.isFile()) {
    const remedy = `Write ${mapping.pattern.text.replace(/\/$/, '')}/** for the files below it.`;
    throw new DeclarationError({
      code: 'INVALID_MAPPING',
      message: `"${path}" has no wildcard, and names no file.`,
      remedy,
    });
  }

  const serve = async (call: Call): Promise<ResponseEntity> => {
    const { request, response, forwards, clientPath } = call.exchange;
    const names = call.path.segments.slice(start);
    // An encoded slash would lead to a file by a path that no interceptor was asked about.
    if (names.some((name) => /[/\\]/.test(name))) throw new UnmappedPath();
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
    takeCharge(call.exchange, stream);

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
  return { ...mapping, handler: { ...builtIn('staticFiles', serve), aliasOf } };
}

/** Relative links in a folder's index work only under a path that ends in a slash. */
function redirectIntoFolder({ exchange }: Call): ResponseEntity {
  const query = queryOf(exchange.request.url!);
  const location = `${resolvePath('', '', `${exchange.clientPath}/`)}${query && `?${query}`}`;
  return ResponseEntity.status(301).header('location', encodeLocation(location));
}

function builtIn(methodName: string, handle: (call: Call) => Eventually): Handler {
  return {
    method: { beanName: 'mini.web.dispatcher', beanType: undefined, methodName, annotation: () => undefined },
    bind: () => undefined,
    invoke: (call) => after(handle(call), (result) => void (call.result = result)),
  };
}
