import { ApplicationContext, PostConstruct, PreDestroy, ProblemError, Scope } from '@mini/core';
import { setImmediate as tick } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';
import { node, writeFiles } from '../support/disk.js';

afterEach(() => void vi.useRealTimers());

const never = () => new Promise<void>(() => {});
const closedBy = (name, dispose, inject: string[] = []) => ({
  provide: name,
  factory: () => ({ [Symbol.asyncDispose]: dispose }),
  inject,
});

it("closes a subclass's part before its superclass's, and starts them the other way round", async () => {
  const events: string[] = [];
  class Base {
    @PostConstruct() openBase() {
      events.push('open base');
    }
    @PreDestroy() closeBase() {
      events.push('close base');
    }
  }
  class Derived extends Base {
    @PostConstruct() openDerived() {
      events.push('open derived');
    }
    @PreDestroy() closeDerived() {
      events.push('close derived');
    }
    [Symbol.dispose]() {
      events.push('dispose');
    }
  }
  await (await start({ beans: [Derived] })).close();
  expect(events).toEqual(['open base', 'open derived', 'close derived', 'close base', 'dispose']);
});

it('gives no bean after close(), not even one that was asked for before', async () => {
  class Clock {}
  const context = await start({ beans: [Clock] });
  context.getBean(Clock);
  await context.close();
  expect(() => context.getBean(Clock)).toThrow(ProblemError);
  expect(() => context.getBean(Clock)).toThrow('CONTEXT_CLOSED');
});

describe('context.close-timeout', () => {
  it('is 20 seconds for each hook, after which the bean is named and the rest are closed', async () => {
    const pool = vi.fn();
    const context = await ApplicationContext.create({
      beans: [closedBy('pool', pool), closedBy('stuck', never, ['pool'])],
    });
    vi.useFakeTimers();
    const closing = context.close().catch((error) => error);
    await vi.advanceTimersByTimeAsync(19_999);
    expect(pool).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect((await closing).errors).toMatchObject([{ code: 'CLOSE_TIMEOUT', problem: { place: 'stuck' } }]);
    expect(pool).toHaveBeenCalledOnce();
  });

  it('leaves no timer behind a hook that finishes', async () => {
    const context = await start({ beans: [closedBy('pool', async () => {})] });
    vi.useFakeTimers();
    await context.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  it("bounds an extension's hook and a request bean's, and logs a failure that comes too late", async () => {
    const { records, bean } = recordingLogger();
    let failLate;
    const late = () => new Promise<void>((_, reject) => (failLate = reject));
    const context = await ApplicationContext.create({
      beans: [bean, { ...closedBy('visit', never), scope: 'request' }],
      extensions: [{ name: 'slow', setUp: () => ({ closing: late }) }],
      properties: { 'context.close-timeout': '5ms' },
    });
    context.runInRequest(() => context.getBean('visit'));
    await expect(context.close()).rejects.toThrow('the extension "slow" was still closing after 5 ms');
    failLate(new Error('too late'));
    await tick();
    expect(records.map(({ err }) => err.message)).toEqual([
      expect.stringContaining('visit was still closing'),
      'too late',
    ]);
  });

  it('keeps a process that waits for nothing else alive until the other hooks have run', async () => {
    const script = `import { ApplicationContext } from '@mini/core';
      const bean = (provide, dispose) => ({ provide, factory: () => ({ [Symbol.asyncDispose]: dispose }) });
      const beans = [bean('pool', () => console.log('closed')), bean('stuck', () => new Promise(() => {}))];
      const context = await ApplicationContext.create({ beans, properties: { 'context.close-timeout': '20ms' } });
      await context.close().catch(({ errors }) => console.log(errors[0].code));`;
    expect(await node(['main.js'], writeFiles({ 'main.js': script }))).toMatchObject({
      status: 0,
      stdout: 'closed\nCLOSE_TIMEOUT\n',
    });
  });
});

it('lets a request that outlives its context keep its id, and no other context see it', async () => {
  const [first, second] = [await start({ beans: [class A {}] }), await start({ beans: [class B {}] })];
  const work = async () => {
    await first.close();
    return [first.requestId, second.requestId, second.runInRequest(() => [first.requestId, second.requestId], 'r2')];
  };
  expect(await first.runInRequest(work, 'r1')).toEqual(['r1', undefined, ['r1', 'r2']]);
});

describe('a thenable from an init hook', () => {
  function schema(events) {
    class Schema {
      @PostConstruct() create() {
        // oxlint-disable-next-line unicorn/no-thenable -- This is how a query builder looks.
        return { then: (done) => setImmediate(() => done(events.push('created'))) };
      }
    }
    return Schema;
  }

  it('is awaited before the beans that need it are built', async () => {
    const events: string[] = [];
    const Schema = schema(events);
    await start({ beans: [{ provide: 'user', factory: () => events.push('used'), inject: [Schema] }, Schema] });
    expect(events).toEqual(['created', 'used']);
  });

  it('is refused where getBean would have to wait', async () => {
    const Schema = schema([]);
    Scope('prototype')(Schema);
    const user = { provide: 'user', factory: (each) => each, inject: [Schema] };
    expect(codes(await failure({ beans: [Schema, user] }))).toEqual(['ASYNC_NOT_ALLOWED']);
  });

  it('is not the bean itself, which a fluent hook returns', async () => {
    const then = vi.fn();
    const factory = () => Object.assign(new Server(), { then });
    class Server {
      @PostConstruct() listen() {
        return this;
      }
    }
    await start({ beans: [{ provide: Server, factory }] });
    expect(then).not.toHaveBeenCalled();
  });
});

it("awaits a factory's promise from another realm, as under Jest", async () => {
  const context = await start({
    beans: [{ provide: 'answer', factory: () => runInNewContext('Promise.resolve(42)') }],
  });
  expect(context.getBean('answer')).toBe(42);
});
