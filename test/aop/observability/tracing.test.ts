import { Logger } from '@mini/core';
import { Filter, GetMapping, RestController, WebApplication } from '@mini/web';
import { context as otelContext, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as tick } from 'node:timers/promises';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { boom, failing, using, Work } from '../../support/aspects.js';
import { start } from '../../support/context.js';
import { writeFiles } from '../../support/disk.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('tracing', () => {
  it('nests spans across await, keeps overlapping calls apart, and records errors', async () => {
    const exporter = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
    onTestFinished(() => [trace, otelContext].forEach((api) => api.disable()));
    const { work } = await using('tracing');
    const step = (outcome) => () =>
      tick()
        .then(() => work.echo())
        .then(outcome);
    await Promise.allSettled([work.run(step(() => 1)), work.run(step(failing()))]);

    const named = (name) => exporter.getFinishedSpans().filter((span) => span.name === name);
    expect(named('Work.echo').map((span) => span.parentSpanContext?.spanId)).toEqual(
      named('Work.run').map((span) => span.spanContext().spanId),
    );
    expect(named('Work.run').map(({ status }) => status.code)).toEqual([SpanStatusCode.UNSET, SpanStatusCode.ERROR]);
    expect(named('Work.run')[1]!.events[0]!.attributes).toMatchObject({ 'exception.message': 'boom' });

    vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    vi.spyOn(SimpleSpanProcessor.prototype, 'onStart').mockImplementation(() => {
      throw boom;
    });
    expect(work.echo('unharmed')).toBe('unharmed');
  });
});

describe("OpenTelemetry's conventions", () => {
  const TRACE_WORK = { 'aspect.trace.use': 'tracing', 'aspect.trace.pointcut': 'within(Work)' };
  function spans() {
    const exporter = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
    onTestFinished(() => [trace, otelContext].forEach((api) => api.disable()));
    return () => exporter.getFinishedSpans();
  }

  it.each([
    [new RangeError('no'), 'RangeError'],
    [new (class OutOfStock extends Error {})('no'), 'OutOfStock'],
    [new DOMException('no', 'TimeoutError'), 'TimeoutError'],
    ['no', '_OTHER'],
  ])('gives the span that fails with %s the error.type %s', async (error, type) => {
    const finished = spans();
    await (await using('tracing')).work.run(failing(error)).catch(() => {});
    expect(finished()).toMatchObject([{ attributes: { 'error.type': type }, status: { message: 'no' } }]);
  });

  it("masks a span's error, even where it repeats an argument", async () => {
    const finished = spans();
    class Users {
      add(password) {
        throw new Error(`db://a:hunter1@b refused ${password}`);
      }
    }
    const { context } = await using('tracing', {}, [Work, Users]);
    expect(() => context.getBean(Users).add('hunter2')).toThrow('hunter2');
    const { status, events, attributes } = finished()[0]!;
    expect(status.message).toBe('db://a:***@b refused ***');
    expect(JSON.stringify([events, attributes])).not.toContain('hunter');
  });

  it.each(['log', 'write'])("puts a call's span in its records, with the logging aspect named %s", async (name) => {
    const finished = spans();
    const file = join(writeFiles({}), 'log');
    const logging = { [`aspect.${name}.use`]: 'logging', [`aspect.${name}.pointcut`]: 'within(Work)' };
    const context = await start({ beans: [Work], properties: { ...TRACE_WORK, ...logging, 'logging.file': file } });
    await context.getBean(Work).run(() => tick().then(() => context.getBean(Logger).info('inside')));
    context.getBean(Logger).info('outside');
    const { traceId, spanId } = finished()[0]!.spanContext();
    const records = readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(records.map((record) => [record.trace_id, record.span_id])).toEqual([
      [traceId, spanId],
      [traceId, spanId],
      [undefined, undefined],
    ]);
  });

  it.each([
    [SpanKind.SERVER, 'GET /orders/{id}', '/orders/{id}'],
    [SpanKind.INTERNAL, 'GET', undefined],
  ])('names only a server span after its route: kind %i', async (kind, name, route) => {
    const finished = spans();
    @RestController()
    class Orders {
      @GetMapping('/orders/{id}')
      show() {}
    }
    const filter: Filter = (_, response, next) =>
      trace.getTracer('test').startActiveSpan('GET', { kind }, (span) => {
        response.on('finish', () => span.end());
        next();
      });
    await using app = await WebApplication.run({
      beans: [Work, Orders, { provide: Filter, value: filter }],
      properties: { ...TRACE_WORK, 'server.host': '127.0.0.1', 'server.port': 0, 'logging.level': 'silent' },
    });
    await fetch(`${app.url}/orders/7`);
    await vi.waitUntil(() => finished().length > 0, { timeout: 10_000 });
    expect([finished()[0]!.name, finished()[0]!.attributes['http.route']]).toEqual([name, route]);
  });
});
