import { reflect, type Class } from '@mini/core';
import { STATUS_CODES } from 'node:http';
import { inheritedMarks } from '../declarations/annotated-beans.js';
import { Annotations } from '../declarations/annotations.js';
import type { Exchange } from '../exchange/exchange.js';
import { HttpError } from '../http/http-error.js';
import { toJson } from '../http/to-json.js';
import { setHeaders } from './body-writer.js';
import { encodeLocation } from './response-entity.js';

const TEXT_MEMBERS = ['type', 'title', 'detail', 'instance'];

/** Answers with RFC 9457 problem JSON. What is not the client's fault is logged, under the id that the client gets. */
export function writeProblem(exchange: Exchange, error: unknown): void {
  const { response } = exchange;
  const { status, message, headers, extensions } = declaredHttpError(error) ?? new HttpError(500);
  exchange.log(status >= 500 ? 'error' : 'debug', error, 'The request failed');
  const body =
    toJson({
      type: 'about:blank',
      title: STATUS_CODES[status],
      status,
      instance: encodeLocation(exchange.clientPath),
      ...(status === 500 ? {} : { detail: message, ...allowedMembers(extensions) }),
      ...(status >= 500 ? { requestId: exchange.id } : {}),
    }) ?? '';
  setHeaders(response, headers);
  const own = { 'content-type': 'application/problem+json', 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, STATUS_CODES[status], own).end(body);
}

/** An extension may reword the standard members, which are text, but `status` must stay that of the response. */
function allowedMembers(extensions: HttpError['extensions']): object {
  const isAllowed = ([name, value]: [string, unknown]): boolean =>
    name !== 'status' && (!TEXT_MEMBERS.includes(name) || typeof value === 'string' || value instanceof URL);
  return Object.fromEntries(Object.entries(extensions).filter(isAllowed));
}

/** The answer that an error asks for, by being an `HttpError` or by a `@ResponseStatus` on its class. */
export function declaredHttpError(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  const declared =
    error instanceof Error && Annotations.status.on({ marks: inheritedMarks(reflect(error.constructor as Class)) });
  return declared && declared.status >= 400 ? new HttpError(declared.status, declared.reason) : undefined;
}
