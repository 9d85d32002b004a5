import { reflect, type Class } from '@mini/core';
import { STATUS_CODES } from 'node:http';
import { Marks } from '../annotations.js';
import { inheritedMarks } from '../beans.js';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../request/http-error.js';
import { setHeaders } from './body-writer.js';

/** Answers with RFC 9457 problem JSON. What is not the client's fault is logged, under the id that the client gets. */
export function writeProblem(exchange: Exchange, error: unknown): void {
  const { response } = exchange;
  const { status, message, headers, extensions } = asHttpError(error);
  exchange.log(status >= 500 ? 'error' : 'debug', error, 'The request failed');
  const body = JSON.stringify({
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    instance: exchange.clientPath,
    ...(status === 500 ? {} : { detail: message, ...extensions }),
    ...(status >= 500 ? { requestId: exchange.id } : {}),
  });
  setHeaders(response, headers);
  const own = { 'content-type': 'application/problem+json', 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, STATUS_CODES[status], own).end(body);
}

function asHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  const declared =
    error instanceof Error && Marks.status.on({ marks: inheritedMarks(reflect(error.constructor as Class)) });
  return declared && declared.status >= 400 ? new HttpError(declared.status, declared.reason) : new HttpError(500);
}
