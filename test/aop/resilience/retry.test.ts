import { Retryable } from '@mini/aop';
import { PostConstruct, Service } from '@mini/core';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { boom, failing, using, Work } from '../../support/aspects.js';
import { codes, failure, start } from '../../support/context.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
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
