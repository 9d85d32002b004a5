import type { Span } from '@opentelemetry/api';
import { harmlessly, observe, type BuiltIn } from './built-in.js';

export const tracing: BuiltIn = {
  options: [],
  async configure(setup, prefix) {
    let api: typeof import('@opentelemetry/api');
    try {
      api = await import('@opentelemetry/api');
    } catch (cause) {
      setup.error({
        code: 'INVALID_ASPECT',
        place: setup.settings.placeOf(`${prefix}.use`),
        message: 'Tracing needs @opentelemetry/api, which cannot be loaded.',
        remedy: 'Install it, along with an OpenTelemetry SDK.',
        cause,
      });
    }
    return {
      isAsync: false,
      bind({ signature, beanName }, isRepeat) {
        if (isRepeat) return undefined;
        const tracer = api.trace.getTracer('@mini/aop');
        const options = { attributes: { 'code.function.name': signature, 'mini.bean': beanName } };
        const finish = (span: Span, failed: boolean, error: unknown): void => {
          try {
            if (!failed) return;
            span.setStatus({
              code: api.SpanStatusCode.ERROR,
              message: error instanceof Error ? error.message : undefined,
            });
            span.recordException(error instanceof Error ? error : String(error));
          } finally {
            span.end();
          }
        };
        return (call) => {
          const span = harmlessly(() => tracer.startSpan(signature, options));
          if (!span) return call.proceed();
          const context = api.trace.setSpan(api.context.active(), span);
          return api.context.with(context, () => observe(call, (failed, error) => finish(span, failed, error)));
        };
      },
    };
  },
};
