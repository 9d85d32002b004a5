import { Aspects, registerAspectKind, type AspectKind } from '@mini/aop';
import { defineAnnotation, PostConstruct, PreDestroy, token } from '@mini/core';
import { setImmediate as tick } from 'node:timers/promises';
import { types } from 'node:util';
import { beforeEach, describe, expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';
import { mini, service, writeFiles } from '../../support/disk.js';

const ALL = 'execution(* *(..))';
let events: unknown[];
beforeEach(() => void (events = []));

/** The keys of aspects, each given as its kind and any other keys. */
function aspects(declared: Record<string, Record<string, unknown>>) {
  return Object.fromEntries(
    Object.entries(declared).flatMap(([name, keys]) =>
      Object.entries({ pointcut: ALL, ...keys }).map(([key, value]) => [`aspect.${name}.${key}`, value]),
    ),
  );
}

class Work {
  async run() {}
  async other() {}
}

describe('the options of a kind', () => {
  const Tuned = defineAnnotation<any>('test.Tuned');
  registerAspectKind<{ waitFor: number; size: number; mode: 'read-only' | 'all'; tags?: string[]; key?: Function }>({
    name: 'tuned',
    decorator: Tuned,
    options: {
      waitFor: { type: 'duration', required: true },
      size: { type: Number, default: 3, test: (n) => n > 0, expected: 'more than 0' },
      mode: { choices: ['read-only', 'all'], default: 'all' },
      tags: { type: Array },
      key: { fromCode: (value) => (typeof value === 'function' ? value : undefined), expected: 'a function' },
    },
    create: () => ({
      advise:
        ({ options }) =>
        () =>
          options,
    }),
  });
  const decorated = (options) => {
    class Decorated {
      @Tuned(options) run(): any {}
    }
    return Decorated;
  };
  const optionsOf = async (Bean, properties = {}) =>
    (await start({ beans: [Bean], properties })).getBean<any>(Bean).run();

  it('are the same from properties and from the decorator', async () => {
    const expected = { waitFor: 2000, size: 3, mode: 'read-only', tags: ['a', 'b'] };
    const keys = { use: 'tuned', 'wait-for': '2s', mode: 'READ_ONLY', tags: 'a, b' };
    expect(await optionsOf(Work, aspects({ a: keys }))).toEqual(expected);
    expect(await optionsOf(decorated({ waitFor: '2s', mode: 'READ_ONLY', tags: ['a', 'b'] }))).toEqual(expected);
  });

  it('come from the decorator first, then from the pointcut, then from the defaults', async () => {
    const properties = aspects({ a: { use: 'tuned', 'wait-for': 1, size: 9 } });
    const options = await optionsOf(decorated({ waitFor: 5, size: undefined, key: String }), properties);
    expect(options).toEqual({ waitFor: 5, size: 9, mode: 'all', key: String });
  });

  it.each([
    [{ 'wait-for': 1, size: 0 }, 'INVALID_VALUE', /aspect\.a\.size.*more than 0/s],
    [{ 'wait-for': 'soon' }, 'INVALID_VALUE', /aspect\.a\.wait-for.*a duration/s],
    [{}, 'INVALID_ASPECT', /Add aspect\.a\.wait-for=/],
    [{ 'wait-for': 1, key: 'id' }, 'UNKNOWN_KEY', /"key" is not a key/],
  ])('stop start-up and name the key for %j', async (keys, code, message) => {
    const error = await failure({ beans: [Work], properties: aspects({ a: { use: 'tuned', ...keys } }) });
    expect([codes(error), error.message]).toEqual([[code], expect.stringMatching(message)]);
  });

  it.each([
    [{ waitFor: 1, size: 0 }, 'INVALID_VALUE', '"size" must be more than 0'],
    [{ waitFor: 1, size: null }, 'INVALID_VALUE', '"size" must be'],
    [{ waitFor: 1, tags: [{}] }, 'INVALID_VALUE', '"tags" must be'],
    [{ waitFor: 1, key: undefined }, 'INVALID_VALUE', 'import each other'],
    [{ waitFor: 1, szie: 1 }, 'UNKNOWN_KEY', 'Did you mean "size"'],
    [{ waitFor: 1, allowAsync: true }, 'UNKNOWN_KEY', 'no option "allowAsync"'],
    [undefined, 'INVALID_ASPECT', 'needs the option "waitFor"'],
    ['2s', 'INVALID_VALUE', 'an object of options'],
  ])('stop start-up and name the decorator for %j', async (options, code, message) => {
    const error = await failure({ beans: [decorated(options)] });
    expect(codes(error)).toEqual([code]);
    expect(error.message).toContain('Decorated.run, @Tuned');
    expect(error.message).toContain(message);
  });

  it("are the decorator's alone where the pointcut matches only some calls", async () => {
    const properties = aspects({ a: { pointcut: 'args(String)', use: 'tuned', 'wait-for': 1, size: 9 } });
    expect(await optionsOf(decorated({ waitFor: 5 }), properties)).toMatchObject({ waitFor: 5, size: 3 });
  });

  it('on a method hold for one that overrides it', async () => {
    class Sub extends decorated({ waitFor: 5 }) {
      override run() {}
    }
    expect(await optionsOf(Sub)).toMatchObject({ waitFor: 5 });
  });

  it('on a class cover what it and its subclasses declare, and not what it inherits', async () => {
    class Base {
      inherited() {}
    }
    @Tuned({ waitFor: 1 })
    class Middle extends Base {
      own() {}
    }
    class Sub extends Middle {
      added() {}
    }
    const bean: any = (await start({ beans: [Sub] })).getBean(Sub);
    expect(['inherited', 'own', 'added'].map((name) => bean[name]()?.waitFor)).toEqual([undefined, 1, 1]);
  });

  it('are refused on a method that is never advised', async () => {
    class Starting {
      @PostConstruct() @Tuned({ waitFor: 1 }) init() {}
    }
    expect((await failure({ beans: [Starting] })).message).toContain('@Tuned would have no effect');
  });
});

describe.each(['proxy', 'inline'])('the steps of a kind, under %s weaving', (weaving) => {
  const Store = token<object>('Store');
  const use = `counting-${weaving}`;
  registerAspectKind({
    name: use,
    options: {},
    needs: [{ bean: Store, remedy: 'Add a store.' }],
    needsAsync: true,
    create({ closing }) {
      events.push('create');
      closing.addEventListener('abort', () => events.push('closing'));
      return {
        configure: async (_options, prefix) => void events.push(prefix),
        check: ({ signature }) => (events.push(`check ${signature}`), []),
        planned: () => tick().then(() => void events.push('planned')),
        ready: () => void events.push('ready'),
        advise() {
          let calls = 0;
          return () => ++calls;
        },
        closed: () => void events.push('closed'),
      };
    },
  });
  const store = { provide: Store, value: { async get() {} } };
  const properties = { 'aop.weaving': weaving, ...aspects({ a: { use } }) };

  it('run in order, and closing is known while the beans still work', async () => {
    class Closing {
      async run() {}
      @PreDestroy() stop() {
        events.push('destroyed');
      }
    }
    await (await start({ beans: [Closing, store], properties })).close();
    expect(events).toEqual([
      'create',
      'aspect.a',
      'check Closing.run',
      'planned',
      'ready',
      'closing',
      'destroyed',
      'closed',
    ]);
  });

  it('do not run in a context that has no use for the kind', async () => {
    await (await start({ beans: [Work] })).close();
    expect(events).toEqual([]);
  });

  it('keep state for each method of each bean, when it grows busy and when aspects are switched', async () => {
    const context = await start({ beans: [Work, { class: Work, name: 'second' }, store], properties });
    const [work, second] = ['work', 'second'].map((name) => context.getBean<any>(name));
    for (let n = 0; n < 1500; n++) await work.run();
    context.getBean(Aspects).disable('a');
    context.getBean(Aspects).enable('a');
    expect([await work.run(), await work.other(), await second.run()]).toEqual([1501, 1, 1]);
  });

  it('need its beans, which are never advised, and async methods', async () => {
    const error = await failure({ beans: [Work], properties });
    expect([codes(error), error.problems[0]!.remedy]).toEqual([['MISSING_BEAN'], 'Add a store.']);
    const found = (await start({ beans: [Work, store], properties })).getBean<any>(Store);
    expect([types.isProxy(found), await found.get()]).toEqual([false, undefined]);
    expect(
      codes(
        await failure({
          beans: [
            class Sync {
              run() {}
            },
            store,
          ],
          properties,
        }),
      ),
    ).toEqual(['ASYNC_ADVICE']);
  });

  it('check an aspect that was off at start-up once it is on', async () => {
    const context = await start({ beans: [Work], properties: { ...properties, 'aspect.a.enabled': false } });
    context.getBean(Aspects).enable('a');
    await expect(async () => context.getBean(Work).run()).rejects.toThrow('Add a store.');
  });
});

describe('nesting', () => {
  const Noted = defineAnnotation<{ note: string }>('test.Noted');
  const noting = (name: string, more: Partial<AspectKind<any>>) =>
    registerAspectKind<any>({
      name,
      options: { note: { type: String, default: name } },
      create: () => ({
        advise:
          ({ options }) =>
          (call) => (events.push(options.note), call.proceed()),
      }),
      ...more,
    });
  noting('memo', { rank: 1, answersCalls: true });
  noting('outer', { rank: 2 });
  noting('inner', { rank: 3 });
  noting('plain', {});
  noting('noted', { decorator: Noted, repeatable: true });

  async function orderOf(declared, beans: any[] = [Work]) {
    await (await start({ beans, properties: aspects(declared) })).getBean<any>(beans[0]).run();
    return events.splice(0).join(' ');
  }
  const [memo, outer, inner, plain] = ['memo', 'outer', 'inner', 'plain'].map((use) => ({ use }));

  it('lets ranked kinds trade places, and leaves every other aspect where its name puts it', async () => {
    expect(await orderOf({ a: inner, b: plain, c: outer })).toBe('outer plain inner');
    expect(await orderOf({ a: inner, b: outer, c: plain })).toBe('outer inner plain');
    expect(await orderOf({ a: inner, b: plain, c: { ...outer, enabled: false } })).toBe('inner plain');
  });

  it('puts them inside the other aspects where one may answer the call', async () => {
    expect(await orderOf({ a: inner, b: memo, c: plain, d: outer })).toBe('plain memo outer inner');
  });

  it('lets order decide where it can', async () => {
    expect(await orderOf({ a: outer, b: { ...inner, order: 1 } })).toBe('inner outer');
    expect(await orderOf({ a: { ...inner, order: 1 }, b: { ...outer, order: 1 }, c: plain })).toBe('outer inner plain');
  });

  it('warns of a guard that has no order and so falls inside a cache that has one', async () => {
    class Guard {
      before() {}
      check(call) {
        return call.proceed();
      }
    }
    const warnings = async (guard) => {
      const { records, bean } = recordingLogger();
      await orderOf({ a: { ...memo, order: 1 }, g: { class: 'guard', ...guard } }, [Work, Guard, bean]);
      return records.filter(({ msg }) => msg.includes('"g" is skipped whenever "a" answers'));
    };
    expect(await warnings({})).toHaveLength(2);
    expect(await warnings({ around: 'check' })).toHaveLength(2);
    expect(await warnings({ order: 2 })).toEqual([]);
  });

  it('tells a kind that it is a repeat only where the one further out sees every call', async () => {
    registerAspectKind({
      name: 'repeated',
      options: {},
      create: () => ({ advise: (method) => (call) => (events.push(method.isRepeat), call.proceed()) }),
    });
    const use = 'repeated';
    expect(await orderOf({ a: { use }, b: { use } })).toBe('false true');
    expect(await orderOf({ a: { use, pointcut: 'args(String)' }, b: { use } })).toBe('false');
  });

  it('applies each use of a repeatable kind', async () => {
    class Twice {
      @Noted({ note: 'one' }) @Noted({ note: 'two' }) run() {}
    }
    expect(await orderOf({ z: { use: 'noted', note: 'three' } }, [Twice])).toBe('one two three');
  });

  it('is what mini inspect shows, for a kind that a scanned module registers too', async () => {
    const root = writeFiles({
      'app/a.js': service('A', 'async run() {}'),
      'app/kind.js': `import { registerAspectKind } from '@mini/aop';
        registerAspectKind({ name: 'late', rank: 999, options: {}, create: () => ({ advise: () => (call) => call.proceed() }) });`,
      'application.properties': Object.entries({
        scanPackage: 'app',
        ...aspects({
          a: { use: 'late' },
          b: { use: 'timing' },
          c: { use: 'retry' },
          d: { use: 'logging', enabled: false },
        }),
      })
        .map((pair) => pair.join('='))
        .join('\n'),
    });
    const { advice } = JSON.parse((await mini(['inspect', root, '--json'])).stdout);
    expect(advice.methods[0].advice.map(({ by }) => by)).toEqual(['retry', 'timing', 'late', 'logging']);
  });
});

it.each([
  [{ name: 'Retry' }, 'a kind "Retry" already'],
  [{ options: { order: { type: Number } } }, '"order" is a key of every aspect'],
  [{ rnak: 1 }, 'Did you mean "rank"'],
  [{ options: { size: { defualt: 1 } } }, 'Did you mean "default"'],
  [{ create: undefined }, 'a create function'],
])('refuses to register a kind with %j', (fault, message) => {
  expect(() => registerAspectKind({ name: 'faulty', options: {}, create: () => ({}), ...fault } as any)).toThrow(
    message,
  );
});
