import type { Exchange } from './exchange.js';

/** How a request ended, for the access log and the metrics. */
export interface Outcome {
  readonly method: string;
  /** Without the query, which often holds what no log should. */
  readonly path: string;
  /** The pattern of the route that took the request, if one did. */
  readonly route: string | undefined;
  readonly status: number;
  readonly durationMs: number;
  /** Whether the connection closed before the whole response was sent. */
  readonly aborted: boolean;
}

/** Called as each request arrives, before the filters. */
export type RequestObserver = (exchange: Exchange) => void;

/** What nginx records for a request whose client left before there was a response. */
const CLIENT_CLOSED_REQUEST = 499;

/** Calls `listener` once, when the response has been sent or its connection has closed. Call it as the request arrives. */
export function onOutcome(exchange: Exchange, listener: (outcome: Outcome) => void): void {
  const { request, response, clientPath: path } = exchange;
  // Read now, since a form's `_method` or a filter may change them.
  const { method } = request;
  const start = performance.now();
  const report = (): void => {
    const status = response.headersSent ? response.statusCode : CLIENT_CLOSED_REQUEST;
    const durationMs = performance.now() - start;
    listener({ method, path, route: exchange.route, status, durationMs, aborted: !response.writableFinished });
  };
  if (response.closed) report();
  else response.once('close', report);
}
