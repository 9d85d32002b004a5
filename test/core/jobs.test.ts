import { ApplicationContext, PostConstruct, PreDestroy, Scheduled, Scope, type ScheduledOptions } from '@mini/core';
import { WebApplication } from '@mini/web';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { boom, fakeClock, gate, never, settle } from '../aop/support.js';
import { failure, recordingLogger, start } from '../support/context.js';
import { node, writeFiles } from '../support/disk.js';
import { LOOPBACK, serve } from '../web/server.js';

const HOUR = 3_600_000;
const pause = (delay: number) => new Promise((resolve) => setTimeout(resolve, delay));

/** A bean with one job. */
function job(schedules: ScheduledOptions | ScheduledOptions[], work: (signal: AbortSignal) => unknown = () => {}) {
  class Jobs {
    run(signal) {
      return work(signal);
    }
  }
  for (const options of [schedules].flat()) Scheduled(options)(Jobs.prototype, 'run');
  return Jobs;
}

/** When each run begins on a fake clock, until `span` has passed. */
async function runsOf(schedules, span: number, { from = '2027-01-01T00:00Z', takes = 0, properties = {} } = {}) {
  fakeClock();
  vi.setSystemTime(new Date(from));
  const starts: number[] = [];
  const work = () => starts.push(Date.now()) && takes > 0 && pause(takes);
  const context = await ApplicationContext.create({ beans: [job(schedules, work)], properties });
  await vi.advanceTimersByTimeAsync(span);
  await Promise.all([context.close(), vi.advanceTimersByTimeAsync(takes)]);
  expect(vi.getTimerCount()).toBe(0);
  return {
    offsets: starts.map((time) => time - Date.parse(from)),
    times: starts.map((time) => new Date(time).toISOString().slice(5, 16)),
  };
}

describe('"every"', () => {
  it('runs at once, and then pauses between the end of one run and the next', async () => {
    expect((await runsOf({ every: '1s' }, 3500, { takes: 300 })).offsets).toEqual([0, 1300, 2600]);
  });

  it('waits for the initial delay, and takes numbers and placeholders', async () => {
    const schedule = { every: '${poll.every:9s}', initialDelay: 500 };
    expect((await runsOf(schedule, 5000, { properties: { 'poll.every': '2s' } })).offsets).toEqual([500, 2500, 4500]);
  });

  it('does not overlap a run of another schedule on the same method', async () => {
    const schedules = [{ every: '1s' }, { every: '1h', initialDelay: '100ms' }, { every: '1h', initialDelay: '700ms' }];
    expect((await runsOf(schedules, 1400, { takes: 200 })).offsets).toEqual([0, 700, 1200]);
  });
});

describe('"cron"', () => {
  it.each([
    ['30 6 * * MON-FRI', ['01-01T06:30', '01-04T06:30', '01-05T06:30']],
    ['0 0/30 6 2 * ?', ['01-02T06:00', '01-02T06:30']],
    ['@weekly', ['01-03T00:00']],
    // A crontab takes the day or the weekday, and Spring needs both.
    ['0 9 2 * MON', ['01-02T09:00', '01-04T09:00']],
    ['0 0 9 1-7 * MON', ['01-04T09:00']],
    ['-', []],
  ])('runs at the times of %s', async (cron, times) => {
    expect((await runsOf({ cron, zone: 'UTC' }, 120 * HOUR)).times).toEqual(times);
  });

  it('leaves out the times that pass during a run', async () => {
    expect((await runsOf({ cron: '* * * * * *' }, 7500, { takes: 2500 })).offsets).toEqual([1000, 4000, 7000]);
  });

  it('waits longer than a timer can', async () => {
    expect((await runsOf({ cron: '0 0 1 2 *', zone: 'UTC' }, 32 * 24 * HOUR)).times).toEqual(['02-01T00:00']);
  });

  // Berlin's clocks go from 02:00 to 03:00 on 28 March, and from 03:00 to 02:00 on 31 October. Both are at 01:00 UTC.
  describe.each([['Europe/Berlin'], [undefined]])('across the changes of the clocks, with the zone %s', (zone) => {
    it.each([
      ['30 2 * * *', '2027-03-27T00:00Z', 72, ['03-27T01:30', '03-28T01:00', '03-29T00:30']],
      ['30 2 * * *', '2027-10-30T00:00Z', 72, ['10-30T00:30', '10-31T00:30', '11-01T01:30']],
      ['30 2,14 * * *', '2027-03-28T00:00Z', 20, ['03-28T01:00', '03-28T12:30']],
      ['30 2,14 * * *', '2027-10-31T00:00Z', 20, ['10-31T00:30', '10-31T13:30']],
      ['30 * * * *', '2027-03-28T00:00Z', 3, ['03-28T00:30', '03-28T01:30', '03-28T02:30']],
      ['30 * * * *', '2027-10-31T00:00Z', 3, ['10-31T00:30', '10-31T01:30', '10-31T02:30']],
    ])('runs %s from %s', async (cron, from, hours, times) => {
      vi.stubEnv('TZ', zone ? 'Asia/Tokyo' : 'Europe/Berlin');
      onTestFinished(() => void vi.unstubAllEnvs());
      expect((await runsOf({ cron, zone }, hours * HOUR, { from })).times).toEqual(times);
    });
  });

  it('follows a clock that is set, and repeats no run when it is set back', async () => {
    fakeClock();
    vi.setSystemTime(new Date('2027-01-01T00:00Z'));
    const work = vi.fn(() => void vi.setSystemTime(new Date('2027-01-01T05:59Z')));
    await start({ beans: [job({ cron: '0 6 * * *', zone: 'UTC' }, work)] });
    await vi.advanceTimersByTimeAsync(1000);
    vi.setSystemTime(new Date('2027-01-01T06:10Z'));
    await vi.advanceTimersByTimeAsync(HOUR);
    expect(work).toHaveBeenCalledTimes(1);
  });
});

it('runs nothing with scheduling.enabled=false', async () => {
  expect((await runsOf({ every: 10 }, 100, { properties: { 'scheduling.enabled': false } })).offsets).toEqual([]);
});

describe('a run', () => {
  it('happens once, though a factory hands its bean on', async () => {
    fakeClock();
    const work = vi.fn();
    const Jobs = job({ every: '1s' }, work);
    await start({ beans: [Jobs, { provide: Jobs, name: 'alias', factory: (jobs) => jobs, inject: ['jobs'] }] });
    await vi.advanceTimersByTimeAsync(1500);
    expect(work).toHaveBeenCalledTimes(2);
  });

  it('is a request of its own, with request beans that are closed after it', async () => {
    const seen: unknown[] = [];
    @Scope('request')
    class PerRun {
      @Scheduled({ every: 1 })
      run() {
        seen.push(context.requestId);
      }
      @PreDestroy()
      end() {
        seen.push('closed');
      }
    }
    const context = await start({ beans: [PerRun] });
    await vi.waitUntil(() => seen.length >= 4);
    expect(seen.slice(0, 4)).toEqual([expect.any(String), 'closed', expect.any(String), 'closed']);
    expect(seen[0]).not.toBe(seen[2]);
  });

  it('logs its error, and the next run goes ahead', async () => {
    const { records, bean } = recordingLogger('info');
    const work = vi.fn().mockRejectedValueOnce(boom);
    await start({ beans: [job({ every: 1 }, work), bean] });
    await vi.waitUntil(() => work.mock.calls.length > 1);
    expect(records).toMatchObject([{ level: 50, msg: 'The job Jobs.run() failed', err: { message: 'boom' } }]);
  });
});

describe('the first run', () => {
  it('never comes if a bean closes the context while it starts', async () => {
    const work = vi.fn();
    const closer = {
      provide: 'closer',
      inject: [ApplicationContext],
      factory: (context) => ({ closing: context.close() }),
    };
    await start({ beans: [job({ every: 1 }, work), closer] });
    await pause(20);
    expect(work).not.toHaveBeenCalled();
  });

  it('waits for the whole of start-up, and never comes if that fails', async () => {
    const work = vi.fn();
    class Slow {
      @PostConstruct()
      async start() {
        await pause(20);
        throw boom;
      }
    }
    await failure({ beans: [job({ every: 1 }, work), Slow] });
    await pause(20);
    expect(work).not.toHaveBeenCalled();
  });

  it('waits until a web application listens, and never comes if its port is taken', async () => {
    const [first, second] = [vi.fn(), vi.fn()];
    const { port } = await serve([job({ every: 1 }, first)]);
    // Holding the thread makes a timer that was set as the context started come due before the server listens.
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    const extensions = [{ name: 'stall', setUp: () => ({ ready: () => void setImmediate(stall) }) }];
    const properties = { ...LOOPBACK, 'server.port': port, 'logging.level': 'silent' };
    const starting = WebApplication.run({ beans: [job({ every: 1 }, second)], properties, extensions });
    await expect(starting).rejects.toThrow('LISTEN_FAILED');
    await vi.waitUntil(() => first.mock.calls.length > 5);
    expect(second).not.toHaveBeenCalled();
  });
});

describe('closing', () => {
  it('aborts the signal, and closes no bean before the run has ended', async () => {
    const [steps, began, cleanUp] = [[] as string[], gate(), gate()];
    const { records, bean } = recordingLogger('info');
    const work = async (signal: AbortSignal) => {
      began.open();
      await once(signal, 'abort');
      steps.push('aborted');
      await cleanUp.promise;
      steps.push('ended');
      signal.throwIfAborted();
    };
    class Pool {
      @PreDestroy()
      end() {
        steps.push('bean closed');
      }
    }
    const context = await start({ beans: [job({ every: 1 }, work), Pool, bean] });
    await began.promise;
    const closing = context.close();
    await settle();
    expect(steps).toEqual(['aborted']);
    cleanUp.open();
    await closing;
    await pause(10);
    expect([steps, records]).toEqual([['aborted', 'ended', 'bean closed'], []]);
  });

  it('names a job that does not end in time', async () => {
    const work = vi.fn(never);
    const properties = { 'context.close-timeout': '20ms' };
    const context = await ApplicationContext.create({ beans: [job({ every: 1 }, work)], properties });
    await vi.waitUntil(() => work.mock.calls.length);
    await expect(context.close()).rejects.toThrow('Jobs.run() was still closing after 20 ms');
  });
});

describe('start-up', () => {
  it.each([
    [{ cron: '61 * * * *' }, '"61 * * * *" is not a cron expression. Its minute cannot be "61".'],
    [{ cron: '* * * *' }, 'is not a cron expression'],
    [{ cron: '' }, 'is not a cron expression'],
    [{ cron: '2099-01-01T00:00:00' }, 'is not a cron expression'],
    [{ cron: '0 0 30 2 *' }, 'names no time that is still to come'],
    [{ cron: '@daily', zone: 'Europe/Berln' }, 'There is no time zone "Europe/Berln"'],
    [{ cron: '${missing}' }, 'Nothing gives ${missing} a value'],
    [{ every: '5 minutes' }, 'must be a duration above 0'],
    [{ every: 0 }, 'must be a duration above 0'],
    [{ every: '30d' }, 'at most 24d'],
    [{ every: '1s', initialDelay: -1 }, 'initialDelay'],
    [{ every: '1s', cron: '@daily' }, 'needs either "every", or "cron"'],
    [{ every: '1s', zone: 'UTC' }, 'needs either "every", or "cron"'],
    [{}, 'needs either "every", or "cron"'],
    [undefined, 'needs either "every", or "cron"'],
  ])('refuses %j and names the method, even where jobs are off', async (options, text) => {
    const { message } = await failure({ beans: [job([options!])], properties: { 'scheduling.enabled': false } });
    expect(message).toContain(text);
    expect(message).toContain('Jobs.run()');
  });

  it("refuses Spring's names for the options", () => {
    expect(() => Scheduled({ fixedRate: 5 } as never)).toThrow('The options are: every, cron, zone, initialDelay.');
  });
});

it.each([
  ['{ every: 300 }', false],
  ["{ cron: '* * * * * *' }", true],
])('keeps the process alive for %s, and loads croner only for cron', async (options, isLoaded) => {
  const main = `import { ApplicationContext, Scheduled } from '@mini/core';
    import { Session } from 'node:inspector';
    let runs = 0;
    class Jobs {
      run() {
        if (++runs < 2) return;
        const [session, urls] = [new Session(), []];
        session.connect();
        session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
        session.post('Debugger.enable');
        console.log(urls.some((url) => url.includes('/croner/')));
        void context.close();
      }
    }
    Scheduled(${options})(Jobs.prototype, 'run');
    const context = await ApplicationContext.create({ beans: [Jobs] });`;
  expect(await node(['main.mjs'], writeFiles({ 'main.mjs': main }))).toEqual({
    status: 0,
    stdout: `${isLoaded}\n`,
    stderr: '',
  });
});
