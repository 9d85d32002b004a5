import type { Setup } from '@mini/core';
import type { Span } from '@opentelemetry/api';
import type { ProceedingJoinPoint } from '../../../chain/join-point.js';
import type { AdvisedMethod } from '../../../kinds/aspect-kind.js';
import { CallSecrets } from '../call-secrets.js';
import { Observer, spansOfCalls } from '../observer.js';
import { idsOf, type OpenTelemetry } from './active-span.js';

interface TracedCall {
  readonly span: Span;
  readonly args: readonly unknown[];
}

/** An error as the masker copies it. */
interface MaskedError {
  readonly type?: string;
  readonly name?: string;
  readonly message?: string;
  readonly stack?: string;
}

/** The tracing advice of one method. */
export function traceCalls(
  api: OpenTelemetry,
  setup: Setup,
  method: AdvisedMethod,
): (call: ProceedingJoinPoint) => unknown {
  const { signature, beanName } = method;
  const tracer = api.trace.getTracer('@mini/aop');
  const options = { attributes: { 'code.function.name': signature, 'mini.bean': beanName } };
  const secrets = new CallSecrets(method, setup.masker);

  function recordFailure({ span, args }: TracedCall, thrown: unknown): void {
    const record = setup.masker.record();
    // The arguments are not part of the span, but their secrets must be masked if the error repeats them.
    record.learn(secrets.hideArguments(args, record));
    record.add('err', thrown);
    const { err } = record.fields();
    const { type, name = type, message, stack } = describe(err);
    // pg names its errors `error`, and a DOMException's name says more than its class.
    const errorType = name !== undefined && /^[A-Z]/.test(name) ? name : type;
    span.setAttribute('error.type', errorType ?? '_OTHER');
    span.setStatus({ code: api.SpanStatusCode.ERROR, message });
    span.recordException({ name: errorType, message: message ?? '', stack });
  }

  const observer = new Observer<TracedCall>(setup, method, (traced, ending, outcome) => {
    try {
      if (ending === 'threw') recordFailure(traced, outcome);
      if (ending === 'lazy') traced.span.setAttribute('mini.lazy', true);
    } finally {
      traced.span.end();
    }
  });

  function start(args: readonly unknown[]): Span | undefined {
    try {
      const span = tracer.startSpan(signature, options);
      const ids = idsOf(api, span);
      if (ids) spansOfCalls.set(args, ids);
      return span;
    } catch (error) {
      observer.report(error);
      return undefined;
    }
  }

  return (call) => {
    const { args } = call;
    const span = method.isRepeat ? undefined : start(args);
    if (!span) return call.proceed();
    const context = api.trace.setSpan(api.context.active(), span);
    // Observing a promise can suppress its `unhandledRejection`, so do not observe for a span that is not recorded.
    return api.context.with(context, () =>
      span.isRecording() ? observer.observe(call, { span, args }) : call.proceed(),
    );
  };
}

/** Describes the masked copy of a thrown value, which need not be an error. */
function describe(copy: unknown): MaskedError {
  const isError = typeof copy === 'object' && copy !== null && 'type' in copy && 'message' in copy;
  if (isError) return copy as MaskedError;
  return { message: typeof copy === 'string' ? copy : JSON.stringify(copy) };
}
