/** The fields that tie a log record to a span. */
export interface SpanIds {
  readonly trace_id: string;
  readonly span_id: string;
}

/**
 * The span of each traced call, by the array of its arguments, which the advice on one call shares. A logging aspect
 * that stands outside the tracing aspect writes its record when that span is no longer the active one.
 */
export const spansOfCalls = new WeakMap<readonly unknown[], SpanIds>();
