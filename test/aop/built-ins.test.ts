import { Retryable, Timings } from '@mini/aop';
import { context as otelContext, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { Logger, PostConstruct, Service } from '@mini/core';
import { IncomingMessage } from 'node:http';
import { setImmediate as tick } from 'node:timers/promises';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';

const boom = new TypeError('boom');

class Work {
  echo(value?) {
    return value;
  }
  login(user, password, ..._tokens) {
    return { user, accessToken: password };
  }
  clear(list) {
    list.length = 0;
  }
  async run(step) {
    return step();
  }
}

async function using(use, options = {}, beans: any[] = [Work], pointcut = 'execution(* *(..))') {
  const { records, logger, bean } = recordingLogger('info');
  const keys = Object.entries({ use, pointcut, ...options }).map(([key, value]) => [`aspect.a.${key}`, value]);
  const context = await start({ beans: [...beans, bean], properties: Object.fromEntries(keys) });
  return { records, logger, context, work: context.getBean(Work) };
}

const failing = (error: unknown = boom) => vi.fn(() => Promise.reject(error));

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('logging', () => {
  it('writes one record a call, with the request id if there is one', async () => {
    const { work, records, context } = await using('logging');
    work.echo({ a: 1 });
    await context.runInRequest(() => expect(work.run(failing())).rejects.toBe(boom), 'r1');
    expect(records).toMatchObject([
      { level: 30, signature: 'Work.echo', args: [{ a: 1 }], result: { a: 1 }, durationMs: expect.any(Number) },
      { signature: 'Work.run', err: { type: 'TypeError', message: 'boom', stack: boom.stack }, requestId: 'r1' },
    ]);
    expect(records[0]).not.toHaveProperty('requestId');
  });

  it('masks secrets by key and by the name of the parameter', async () => {
    const { work, records } = await using('logging', { redact: 'card_number' });
    work.login('ada', 'hunter2', 'hunter2', 'hunter2');
    const request = Object.assign(new IncomingMessage(null as any), { rawHeaders: ['Authorization', 'hunter2'] });
    work.echo([
      { deep: { Authorization: 'hunter2', cardNumber: 'hunter2' } },
      new Map([['secret', 'hunter2']]),
      request,
    ]);
    await work.run(failing(Object.assign(new Error('no'), { config: { token: 'hunter2' } }))).catch(() => {});
    expect(records[0]).toMatchObject({
      args: ['ada', '***', '***', '***'],
      result: { user: 'ada', accessToken: '***' },
    });
    expect(records).toHaveLength(3);
    expect(JSON.stringify(records)).not.toContain('hunter2');
  });

  it('shows headers and query parameters, masked too', async () => {
    const { work, records } = await using('logging');
    work.echo([new Headers({ accept: 'a', authorization: 'hunter2' }), new URLSearchParams('q=b&token=hunter2')]);
    expect(records[0].result).toEqual([
      { accept: 'a', authorization: '***' },
      { q: 'b', token: '***' },
    ]);
  });

  it('logs the arguments as they were passed', async () => {
    const { work, records } = await using('logging');
    work.clear([1, 2]);
    expect(records[0].args).toEqual([[1, 2]]);
  });

  it('survives circular, huge and throwing values, and runs no getter', async () => {
    const { work, records } = await using('logging');
    const circular: any = {};
    circular.self = circular;
    const getter = vi.fn();
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    let wide: any = 'x'.repeat(1e6);
    for (let level = 0; level < 20; level++) wide = Array.from({ length: 100 }).fill(wide);
    const values = [
      circular,
      wide,
      'x'.repeat(1e7),
      Buffer.alloc(1e7),
      { proxy },
      1n,
      Symbol('s'),
      new Date(NaN),
      {
        toJSON: () => {
          throw boom;
        },
      },
      Object.defineProperty({}, 'g', { get: getter, enumerable: true }),
    ];
    for (const value of values) expect(work.echo(value)).toBe(value);
    expect(records).toHaveLength(values.length);
    expect(Math.max(...records.map((record) => JSON.stringify(record).length))).toBeLessThan(30_000);
    expect(getter).not.toHaveBeenCalled();
  });

  it("calls none of a collection's own methods", async () => {
    const { work, records } = await using('logging');
    const cache = Object.assign(new Map([['a', 1]]), { get: vi.fn(), keys: vi.fn() });
    work.echo(cache);
    expect([records[0].args, cache.get.mock.calls]).toEqual([[{ a: 1 }], []]);
  });

  it('lets the factory of the logger call an advised bean', async () => {
    const { records, logger } = recordingLogger();
    const beans = [Work, { provide: Logger, factory: (work) => work.echo(logger), inject: [Work] }];
    (await start({ beans, properties: { 'aspect.a.pointcut': 'bean(*)', 'aspect.a.use': 'logging' } }))
      .getBean(Work)
      .echo(1);
    expect(records).toMatchObject([{ args: [1] }]);
  });

  it('does not fail the call when the logger fails', async () => {
    const { work, logger } = await using('logging');
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    vi.spyOn(logger, 'info').mockImplementation(() => {
      throw boom;
    });
    expect(work.echo(1)).toBe(1);
    expect(warning).toHaveBeenCalledWith(expect.stringContaining('boom'));
  });

  it("follows its options, and the logger's level as that changes", async () => {
    const { work, records, logger } = await using('logging', { level: 'debug', args: false, result: false });
    work.echo(1);
    logger.level = 'debug';
    work.echo(2);
    expect(records).toHaveLength(1);
    expect(Object.keys(records[0])).toEqual(['level', 'time', 'pid', 'hostname', 'signature', 'durationMs', 'msg']);
  });
});

describe('timing', () => {
  it('counts calls and errors, and warns of slow ones', async () => {
    const { work, context, records } = await using('timing', { 'warn-after': '250ms' });
    vi.useFakeTimers({ toFake: ['performance'] });
    await work.run(() => vi.advanceTimersByTime(300));
    await work.run(failing()).catch(() => {});
    expect(context.getBean(Timings).all()).toMatchObject([
      { signature: 'Work.run', count: 2, errors: 1, max: 300, total: 300 },
    ]);
    expect(records).toMatchObject([{ level: 40, signature: 'Work.run', durationMs: 300 }]);
  });

  it('gives percentiles within 2%', () => {
    const timings = new Timings();
    for (let n = 1; n <= 10_000; n++) timings.record('m', n / 10);
    const { p50, p95, p99 } = timings.get('m')!;
    for (const ratio of [p50 / 500, p95 / 950, p99 / 990]) expect(Math.abs(ratio - 1)).toBeLessThan(0.02);
  });

  it('writes Prometheus text in which names stay text', () => {
    const timings = new Timings();
    timings.record('a"\\\nb', 500, true);
    const label = 'signature="a\\"\\\\\\nb"';
    expect(timings.prometheus().split('\n')).toEqual(
      expect.arrayContaining([
        '# TYPE mini_method_duration_seconds summary',
        `mini_method_duration_seconds{${label},quantile="0.95"} 0.5`,
        `mini_method_duration_seconds_count{${label}} 1`,
        `mini_method_errors_total{${label}} 1`,
      ]),
    );
  });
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

describe('retry', () => {
  const retrying = (options, beans?) => using('retry', options, beans, 'execution(async * *(..))');

  it('waits longer each time, and gives up with the last error', async () => {
    const { work } = await retrying({ attempts: 4, delay: '1s', multiplier: 2 });
    vi.useFakeTimers({ now: 0 });
    const times: number[] = [];
    const outcome = work.run(() => (times.push(Date.now()), Promise.reject(boom))).catch((error) => error);
    await vi.runAllTimersAsync();
    expect(await outcome).toBe(boom);
    expect(times).toEqual([0, 1000, 3000, 7000]);
  });

  it.each([
    [boom, 3],
    [new (class Sub extends TypeError {})(), 3],
    [Object.assign(new Error(), { code: 'ECONNRESET' }), 3],
    [new RangeError(), 1],
    [null, 1],
  ])('tries %s %i times with on=TypeError,ECONNRESET', async (error, calls) => {
    const { work } = await retrying({ delay: 0, on: 'TypeError, ECONNRESET' });
    const step = failing(error);
    await expect(work.run(step)).rejects.toBe(error);
    expect(step).toHaveBeenCalledTimes(calls);
  });

  @Service()
  class Flaky {
    @Retryable({ attempts: 2, delay: 0, on: TypeError })
    async run(step) {
      return step();
    }
    @Retryable({ delay: 0, allowAsync: true })
    sync(step) {
      return step();
    }
  }

  it('needs no key as @Retryable', async () => {
    const flaky = (await start({ beans: [Flaky] })).getBean(Flaky);
    await expect(flaky.run(vi.fn().mockRejectedValueOnce(boom).mockResolvedValue('ok'))).resolves.toBe('ok');
    await expect(flaky.sync(() => 1)).resolves.toBe(1);
  });

  it("does not multiply attempts where a pointcut matches too: the annotation's options win", async () => {
    const { context } = await retrying({ attempts: 5 }, [Work, Flaky]);
    const step = failing();
    await expect(context.getBean(Flaky).run(step)).rejects.toBe(boom);
    expect(step).toHaveBeenCalledTimes(2);
  });

  it.each([
    ['a', 'execution(* run(..))', 7],
    ['z', 'execution(* run(..))', 7],
    ['a', 'execution(* run(Function))', 3],
  ])('runs once beside the aspect "%s" on %s', async (name, pointcut, calls) => {
    class Both {
      @Retryable({ delay: 0 }) async run(step) {
        return step();
      }
    }
    const properties = {
      [`aspect.${name}.pointcut`]: pointcut,
      [`aspect.${name}.use`]: 'retry',
      [`aspect.${name}.attempts`]: 7,
    };
    const step = failing();
    await expect((await start({ beans: [Both], properties })).getBean(Both).run(step)).rejects.toBe(boom);
    expect(step).toHaveBeenCalledTimes(calls);
  });

  it('reports what would silently not work: a misspelled class, a lifecycle method, bad options of a lazy bean', async () => {
    expect((await retrying({ on: 'TypeErorr' })).records).toMatchObject([
      { msg: expect.stringContaining('Did you mean "TypeError"') },
    ]);
    class Starting {
      @PostConstruct() @Retryable() async connect() {}
    }
    expect((await failure({ beans: [Starting] })).message).toContain('@Retryable would have no effect');
    class Endless {
      @Retryable({ attempts: NaN }) async run() {}
    }
    const context = await start({ beans: [{ provide: 'late', factory: () => new Endless(), lazy: true }] });
    expect(() => context.getBean('late')).toThrow('"attempts" must be');
  });

  it('refuses bad options and synchronous methods at start-up', async () => {
    class Bad {
      @Retryable({ attempts: 0, dealy: 1 } as any) async a() {}
      @Retryable() b() {}
    }
    expect(codes(await failure({ beans: [Bad] }))).toEqual(['INVALID_VALUE', 'UNKNOWN_KEY', 'ASYNC_ADVICE']);
  });
});
