import { CircuitOpenError, PgTransactionManager, Retryable, type RetryOptions } from '@mini/aop';
import express from 'express';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';
import { MemoryTransactions as Memory, outcomeOf } from '../../support/memory-transactions.js';
import { counted } from '../support.js';

const boom = new Error('boom');
const coded = (code, rest = {}) => Object.assign(new Error(code), { code }, rest);
const wrapping = (cause) => new Error('wrapped', { cause });
class Invalid extends Error {}

function retryable(options?: RetryOptions) {
  return class Work {
    static {
      if (options) Retryable({ delay: 0, ...options })(this.prototype, 'run');
    }
    async run(step, ..._rest) {
      return step();
    }
  };
}

async function application(options?: RetryOptions, properties = {}) {
  const Work = retryable(options);
  const { records, bean } = recordingLogger('warn');
  const context = await start({ beans: [Work, Memory, bean], properties });
  return { context, records, work: context.getBean(Work), db: context.getBean(Memory) };
}

async function attemptsAt(error, options, ...args) {
  const step = vi.fn().mockRejectedValue(error);
  await expect((await application(options)).work.run(step, ...args)).rejects.toBe(error);
  return step.mock.calls.length;
}

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('the errors that are retried', () => {
  const circular: Error = new Error('circular');
  circular.cause = circular;

  it.each([
    [{ on: 'ECONNRESET' }, wrapping(wrapping(coded('ECONNRESET'))), 3],
    [{ on: Invalid }, wrapping(new Invalid()), 3],
    [{ on: 'ECONNRESET' }, circular, 1],
    [{}, new CircuitOpenError('open'), 1],
    [{ on: Error }, wrapping(new CircuitOpenError('open')), 1],
    [{ on: 'CIRCUIT_OPEN' }, new CircuitOpenError('open'), 3],
    [{ on: CircuitOpenError }, new CircuitOpenError('open'), 3],
    [{ except: Invalid }, new Invalid(), 1],
    [{ except: Invalid }, boom, 3],
    [{ on: Error, except: ['X', 'Invalid'] }, wrapping(new Invalid()), 1],
    [{ on: (error) => !(error instanceof Invalid) }, new Invalid('bad', { cause: boom }), 1],
  ])('with %o, tries %s %i times', async (options, error, attempts) => {
    expect(await attemptsAt(error, options)).toBe(attempts);
  });
});

describe('pauses', () => {
  async function pausesWith(options, properties?) {
    const { work } = await application(options, properties);
    vi.useFakeTimers({ now: 0 });
    const times: number[] = [];
    const ended = outcomeOf(work.run(() => (times.push(Date.now()), Promise.reject(boom))));
    await vi.runAllTimersAsync();
    await ended;
    return times.slice(1).map((time, index) => time - times[index]!);
  }

  it('grow no further than max-delay', async () => {
    const keys = { pointcut: 'within(Work)', use: 'retry', attempts: 5, delay: '1s', multiplier: 3, 'max-delay': '5s' };
    const properties = Object.fromEntries(Object.entries(keys).map(([key, value]) => [`aspect.r.${key}`, value]));
    expect(await pausesWith(undefined, properties)).toEqual([1000, 3000, 5000, 5000]);
  });

  it.each([
    [{ jitter: '200ms' }, [800, 1200]],
    [{ jitter: 200 }, [800, 1200]],
    [{ jitter: 0.25 }, [750, 1250]],
    [{ jitter: true }, [500, 1500]],
    [{ jitter: false }, [1000, 1000]],
    [{ jitter: '5s', maxDelay: '2s' }, [0, 2000]],
  ])('with %j lie within %j', async (options, range) => {
    const random = vi.spyOn(Math, 'random');
    const pauses: number[] = [];
    for (const value of [0, 0.999999]) {
      random.mockReturnValue(value);
      pauses.push(...(await pausesWith({ attempts: 2, delay: '1s', ...options })));
      vi.useRealTimers();
    }
    expect(pauses).toEqual(range);
  });

  it.each([{ jitter: 'some' }, { jitter: -1 }, { maxDelay: 'long' }, { except: [5] }])(
    'refuse %j at start-up',
    async (options) => {
      expect(codes(await failure({ beans: [retryable(options as any)] }))).toEqual(['INVALID_VALUE']);
    },
  );
});

describe('stopping', () => {
  const abort = AbortSignal.abort().reason;

  it('stops at an abort, however it is wrapped or whatever its reason', async () => {
    expect(await attemptsAt(abort, {})).toBe(1);
    expect(await attemptsAt(wrapping(abort), { on: Error })).toBe(1);
    expect(await attemptsAt(boom, {}, AbortSignal.abort(boom))).toBe(1);
    expect(await attemptsAt(boom, {}, { signal: AbortSignal.abort(boom) })).toBe(1);
    expect(await attemptsAt(boom, {}, new AbortController().signal)).toBe(3);
  });

  it("goes on after an attempt's own time limit", async () => {
    const timedOut = await sleep(60_000, 0, { signal: AbortSignal.timeout(1) }).catch((error) => error);
    expect(await attemptsAt(timedOut, {})).toBe(3);
    expect(await attemptsAt(abort, { on: 'AbortError' })).toBe(3);
  });

  it.each(['abort', 'close'])('ends a pause at %s, with the last error', async (event) => {
    const { context, work } = await application({ delay: '1h' });
    const controller = new AbortController();
    const step = vi.fn().mockRejectedValue(boom);
    const outcome = outcomeOf(work.run(step, controller.signal));
    await sleep(1);
    await (event === 'abort' ? controller.abort() : context.close());
    expect([await outcome, step.mock.calls.length]).toEqual(['boom', 1]);
  });
});

it('counts each attempt after the first', async () => {
  const { work, context } = await application({});
  await work.run(vi.fn().mockRejectedValueOnce(boom));
  await outcomeOf(work.run(() => Promise.reject(boom)));
  expect(counted(context, 'mini_method_retries_total', 'signature="Work.run"')).toBe(3);
});

describe('a stream among the arguments', () => {
  const node = () => Readable.from(['a', 'b']);
  const SOURCES: [string, () => any, (source) => unknown][] = [
    ["Node's", node, text],
    ["Node's, read in part", node, (stream) => stream.read()],
    ["Node's, piped but still empty", () => new PassThrough(), (stream) => stream.pipe(new PassThrough())],
    ["Node's, destroyed", node, (stream) => stream.destroy()],
    ['in a field', () => ({ Body: node() }), ({ Body }) => text(Body)],
    ['deep in plain data', () => ({ files: [{ content: node() }] }), ({ files }) => text(files[0].content)],
    ['in a list', () => [node()], ([stream]) => text(stream)],
    ["the web's", () => new Blob(['a']).stream(), text],
    ["the web's, locked", () => new Blob(['a']).stream(), (stream) => stream.getReader()],
    ["a Response's body", () => new Response('a'), (response) => response.text()],
  ];

  it.each(SOURCES)('stops the retry once an attempt has used it: %s', async (_, create, use) => {
    const { work, records } = await application({});
    const source = create();
    const step = vi.fn(async () => (await use(source), Promise.reject(boom)));
    await expect(work.run(step, source)).rejects.toBe(boom);
    expect(step).toHaveBeenCalledOnce();
    expect(records).toMatchObject([{ msg: expect.stringMatching(/^Work.run is not tried again.*stream/) }]);
  });

  it.each(SOURCES)('does not stop it while it is untouched: %s', async (_, create) => {
    expect(await attemptsAt(boom, {}, create())).toBe(3);
  });

  it('stops it for a field of an argument that follows a long list', async () => {
    const { work } = await application({});
    const [rows, Body] = [Array.from({ length: 2000 }, () => ({})), node()];
    const step = vi.fn(() => text(Body).then(() => Promise.reject(boom)));
    await expect(work.run(step, rows, { Body })).rejects.toBe(boom);
    expect(step).toHaveBeenCalledOnce();
  });

  it('stops it if it cannot tell', async () => {
    expect(await attemptsAt(boom, {}, (async function* () {})())).toBe(1);
    expect(await attemptsAt(boom, {}, { data: { pipe() {}, readable: true } })).toBe(1);
  });

  it("does not stop it for Express's request or response, once the body has been parsed", async () => {
    const application = express().use(express.json(), async (request, response) => {
      const attempts: number[] = [];
      for (const arg of [request, response, { request }]) attempts.push(await attemptsAt(boom, {}, arg));
      response.json(attempts);
    });
    const server = application.listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const options = { method: 'POST', body: '{}', headers: { 'content-type': 'application/json' } };
    expect(await (await fetch(`http://127.0.0.1:${(server.address() as any).port}`, options)).json()).toEqual([
      3, 3, 3,
    ]);
  });

  it("does not stop it for a client's socket, or a logger that is a stream", async () => {
    const socket = Object.defineProperty(new Socket(), 'readableDidRead', { value: true });
    const logger = new PassThrough({ objectMode: true }).resume();
    logger.write({});
    await sleep(1);
    expect(await attemptsAt(boom, {}, { socket, logger })).toBe(3);
  });
});

describe('with transactions', () => {
  const failingOnce = (db) => {
    let calls = 0;
    return vi.fn(() => (db.insert('row'), ++calls === 1 ? Promise.reject(boom) : undefined));
  };

  it.each(['a', 'z'])('gives each attempt its own, where the transaction aspect is named "%s"', async (name) => {
    const { work, db } = await application(
      {},
      { [`aspect.${name}.pointcut`]: 'within(Work)', [`aspect.${name}.use`]: 'transaction' },
    );
    await work.run(failingOnce(db));
    expect(db.rows).toEqual(['row']);
  });

  it.each([
    ['REQUIRED', 'boom', 1, []],
    ['NESTED', 'committed', 2, ['row']],
    ['REQUIRES_NEW', 'committed', 2, ['row']],
  ] as const)(
    "repeats a %s call only if the caller's transaction can still commit",
    async (propagation, outcome, calls, rows) => {
      const { work, db } = await application({});
      const step = failingOnce(db);
      expect(await outcomeOf(db.run(() => work.run(() => db.run(step, { propagation }))))).toBe(outcome);
      expect([step.mock.calls.length, db.rows]).toEqual([calls, rows]);
    },
  );

  it('does not repeat a joined call that failed before it sent a statement', async () => {
    const { work, db } = await application({});
    const step = vi.fn().mockRejectedValueOnce(boom);
    expect(await outcomeOf(db.run(() => work.run(() => db.run(step))))).toBe('boom');
    expect(step).toHaveBeenCalledOnce();
  });

  it('goes on in a transaction that something else has marked rollback-only', async () => {
    const { work, db } = await application({});
    const step = vi.fn().mockRejectedValueOnce(boom);
    await db.run(() => (db.setRollbackOnly(), work.run(step)));
    expect(step).toHaveBeenCalledTimes(2);
  });

  it.each([
    [coded('40001'), {}, 3],
    [wrapping(coded('23505')), {}, 3],
    [coded('ER_LOCK_DEADLOCK', { sqlState: '40001' }), {}, 3],
    [new Error('Connection terminated unexpectedly'), {}, 1],
    [coded('57P01'), {}, 1],
    [coded('ER_CONNECTION_KILLED', { sqlState: '70100' }), {}, 1],
    [wrapping({ originalCode: '45009' }), {}, 1],
    [coded('EPIPE'), {}, 1],
    [coded('EPIPE'), { readOnly: true }, 3],
  ])('after a COMMIT that fails with %s and %j, makes %i attempts', async (error, options, attempts) => {
    const query = async (text) => (text === 'COMMIT' ? Promise.reject(error) : { rows: [] });
    const db = new PgTransactionManager({ connect: async () => ({ query, release() {} }) });
    const step = vi.fn();
    await expect((await application({})).work.run(() => db.run(step, options))).rejects.toBe(error);
    expect(step).toHaveBeenCalledTimes(attempts);
  });

  it.each([
    [boom, 3],
    [wrapping(coded('ECONNRESET')), 1],
  ])("after a commit of the application's own manager that fails with %s, makes %i attempts", async (error, count) => {
    const { work, db } = await application({});
    const commit = vi.spyOn(db as any, 'commit').mockRejectedValue(error);
    await expect(work.run(() => db.run(() => {}))).rejects.toBe(error);
    expect(commit).toHaveBeenCalledTimes(count);
  });

  it('does not repeat a call whose rows noRollbackFor has kept', async () => {
    const { work, db } = await application({});
    const step = failingOnce(db);
    await expect(work.run(() => db.run(step, { noRollbackFor: Error }))).rejects.toBe(boom);
    expect(db.rows).toEqual(['row']);
  });
});
