import type { Logger } from '@mini/core';
import { onOutcome, type RequestObserver } from '../exchange/outcome.js';

/** Writes one record for each request, and tells the client the id that the record has. */
export function accessLog(logger: Logger): RequestObserver {
  return (exchange) => {
    // A closed connection no longer knows its address.
    const { ip, id: requestId, response } = exchange;
    if (!response.headersSent) response.setHeader('x-request-id', requestId);
    onOutcome(exchange, ({ method, path, route, status, durationMs, aborted }) => {
      const record = { method, path, route, status, durationMs: Math.round(durationMs * 1000) / 1000, ip, requestId };
      logger.info(aborted ? { ...record, aborted } : record, `${method} ${path} ${status}`);
    });
  };
}
