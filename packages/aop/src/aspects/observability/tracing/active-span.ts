import type { Span } from '@opentelemetry/api';
import { messageOf } from '../../../../../internal/problems.js';
import type { SpanIds } from '../observer.js';

export type OpenTelemetry = typeof import('@opentelemetry/api');

/** Where `@opentelemetry/instrumentation-http` looks for the route, for its span and its metrics. */
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

/** A span's ids for a log record. It gives `undefined` if there is no span, or no SDK to assign ids. */
export function idsOf(api: OpenTelemetry, span: Span | undefined): SpanIds | undefined {
  const ids = span?.spanContext();
  if (!ids || !api.trace.isSpanContextValid(ids)) return undefined;
  return { trace_id: ids.traceId, span_id: ids.spanId };
}

/** Gives the request's server span its route, as OpenTelemetry's conventions for HTTP ask of a framework. */
export function nameServerSpan(api: OpenTelemetry, message: unknown): void {
  const { method, route } = message as { method: string; route: string };
  try {
    const http = api.context.active().getValue(RPC_METADATA) as { span?: Span; route?: string } | undefined;
    if (http) http.route = route;
    const span: (Span & { kind?: number }) | undefined = http?.span ?? api.trace.getActiveSpan();
    if (span?.kind === api.SpanKind.SERVER) span.setAttribute('http.route', route).updateName(`${method} ${route}`);
  } catch (error) {
    // An error thrown by a diagnostics channel's subscriber would crash the process.
    process.emitWarning(`The span of ${method} ${route} could not be named: ${messageOf(error)}`);
  }
}
