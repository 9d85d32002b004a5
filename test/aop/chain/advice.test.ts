import { After, AfterReturning, AfterThrowing, Around, Aspect, Before, weave } from '@mini/aop';
import { defineAnnotation, Order, Scope, Service } from '@mini/core';
import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';

const ALL = 'execution(* *(..))';
const boom = new Error('boom');

class Work {
  constructor(readonly id = '') {}
  sync(value?) {
    if (value === boom) throw boom;
    return value;
  }
  async async(value?) {
    await tick();
    return this.sync(value);
  }
  promised(value?) {
    return value === boom ? Promise.reject(boom) : Promise.resolve(value);
  }
  async echo(value) {
    return this.id + value;
  }
}

describe.each(['proxy', 'inline'] as const)('advice under %s weaving', (weaving) => {
  const on = (method, advice, target = new Work()): any =>
    weave(target, [{ pointcut: `execution(* ${method}(..))`, ...advice }], { weaving });

  describe.each(['sync', 'async', 'promised'])('on the method "%s"', (method) => {
    function recording() {
      const events: unknown[] = [];
      const bean = on(method, {
        after: ({ result, error }) => void events.push(['after', result, error]),
        afterThrowing: ({ error }) => void events.push(['afterThrowing', error]),
        afterReturning: ({ result }) => void events.push(['afterReturning', result]),
        before: ({ args }) => void events.push(['before', ...args]),
        around(call) {
          events.push('around');
          return call.proceed();
        },
      });
      return { events, bean };
    }

    it('runs in order when it returns', async () => {
      const { events, bean } = recording();
      const result = bean[method](1);
      expect(result instanceof Promise).toBe(method !== 'sync');
      expect(await result).toBe(1);
      expect(events).toEqual(['around', ['before', 1], ['afterReturning', 1], ['after', 1, undefined]]);
    });

    it('runs in order when it fails, and the caller gets the same error', async () => {
      const { events, bean } = recording();
      await expect((async () => bean[method](boom))()).rejects.toBe(boom);
      expect(events).toEqual(['around', ['before', boom], ['afterThrowing', boom], ['after', undefined, boom]]);
    });
  });

  it('lets before advice refuse a call: a throw stays a throw, and on an async method is a rejection', async () => {
    const refuse = {
      before() {
        throw boom;
      },
    };
    expect(() => on('sync', refuse).sync()).toThrow(boom);
    await expect(on('async', refuse).async()).rejects.toBe(boom);
  });

  it('lets around advice proceed never, many times, later, and with other arguments', async () => {
    await expect(on('async', { around: () => 'cached' }).async(1)).resolves.toBe('cached');
    expect(on('sync', { around: (call) => [call.proceed([2]), call.proceed(), call.proceed([])] }).sync(1)).toEqual([
      2,
      1,
      undefined,
    ]);
    expect(on('sync', { around: (call) => () => call.proceed() }).sync(1)()).toBe(1);
    expect(() => on('sync', { around: (call) => call.proceed('ab') }).sync()).toThrow('one array');
    expect(() => on('sync', { before: (call) => call.proceed() }).sync()).toThrow('Only around advice');
  });

  it('lets advice take its join point apart', () => {
    const around = ({ proceed, ...rest }) => [proceed([2]), Object.keys(rest)];
    expect(on('sync', { around }).sync(1)).toEqual([
      2,
      ['target', 'beanName', 'className', 'methodName', 'signature', 'args', 'result', 'error'],
    ]);
  });

  it('never turns a generator into a promise', () => {
    expect(() => on('rows', { async before() {}, allowAsync: true }, { async *rows() {} } as any)).toThrow(
      'is a generator',
    );
  });

  it('keeps overlapping calls and repeated proceeds apart', async () => {
    const seen: unknown[] = [];
    const advice = {
      async around(call) {
        await tick();
        return Promise.all([call.proceed(), call.proceed(['!'])]);
      },
      async after({ target, args, result }) {
        await tick();
        seen.push(target.id + args[0] === result);
      },
    };
    const [a, b] = ['a', 'b'].map((id) => on('echo', advice, new Work(id)));
    expect(await Promise.all([a.echo(1), b.echo(2)])).toEqual([
      ['a1', 'a!'],
      ['b2', 'b!'],
    ]);
    expect(seen).toEqual([true, true, true, true]);
  });

  it('awaits async advice on an async method', async () => {
    const events: string[] = [];
    const slowly = (name) => async () => void (await tick(), await tick(), events.push(name));
    await on('async', {
      before: slowly('before'),
      afterReturning: slowly('returned'),
      after: () => events.push('after'),
    }).async();
    expect(events).toEqual(['before', 'returned', 'after']);
    await expect(on('async', { after: () => Promise.reject(boom) }).async()).rejects.toBe(boom);
  });

  it('refuses async before and around advice on a synchronous method, unless that is allowed', async () => {
    for (const advice of [{ async before() {} }, { around: async (call) => call.proceed() }]) {
      expect(() => on('sync', advice)).toThrow(/Work.sync is not declared async.*allowAsync=true/s);
      const bean = on('sync', { ...advice, allowAsync: true });
      await expect(bean.sync(1)).resolves.toBe(1);
      await expect(bean.sync(boom)).rejects.toBe(boom);
    }
  });

  it('never skips a guard whose promise cannot be awaited', () => {
    const sync = vi.fn();
    const target = {
      sync() {
        sync();
      },
    };
    expect(() => on('sync', { before: () => Promise.resolve() }, target as any).sync()).toThrow('the call was refused');
    expect(sync).not.toHaveBeenCalled();
  });

  it('runs async after-advice on a synchronous call detached, and logs its rejection', async () => {
    @Aspect()
    class Late {
      @After(ALL)
      async report() {
        throw boom;
      }
    }
    const { records, bean } = recordingLogger();
    const context = await start({ beans: [Work, Late, bean], properties: { 'aop.weaving': weaving } });
    expect(context.getBean(Work).sync(1)).toBe(1);
    await tick();
    expect(records).toMatchObject([
      { level: 50, err: { message: 'boom' }, msg: expect.stringContaining('Late.report') },
    ]);
  });
});

describe('aspects in a context', () => {
  it('nest by order and then by name, however they are declared', async () => {
    const events: string[] = [];
    const tracing = (name) => (call) => (events.push(`${name}(`), call.proceed(), events.push(`)${name}`));
    @Aspect()
    @Order(2)
    class Coded {
      @Around(ALL) run(call) {
        tracing('coded')(call);
      }
    }
    const named = ['b', 'a', 'first'].map((name) => ({
      name,
      class: class {
        around(call) {
          tracing(name)(call);
        }
      },
    }));
    const keys = named.flatMap(({ name }) => [
      [`aspect.${name}.class`, name],
      [`aspect.${name}.pointcut`, ALL],
    ]);
    const context = await start({
      beans: [Work, Coded, ...named],
      properties: { ...Object.fromEntries(keys), 'aspect.first.order': -1 },
    });
    context.getBean(Work).sync();
    expect(events.join(' ')).toBe('first( coded( a( b( )b )a )coded )first');
  });

  it('tell the advice about the call and its annotations', async () => {
    const Role = defineAnnotation<string>('app.Role');
    const Flag = defineAnnotation('app.Flag');
    @Service('desk')
    @Role('clerk')
    class Office {
      @Role('admin') @Flag() close(_hour) {}
      open() {
        throw boom;
      }
    }
    const seen: unknown[] = [];
    @Aspect()
    class Guard {
      @Before('@annotation(Role)') check(call) {
        expect(String(call)).toBe('Office.close');
        seen.push(JSON.parse(JSON.stringify(call)), call.target instanceof Office);
      }
      @AfterReturning('@within(app.Role)') @AfterThrowing('@within(Service)') note(call) {
        seen.push([call.annotation(Role), call.annotation(Flag)]);
      }
    }
    const office = (await start({ beans: [Office, Guard] })).getBean(Office);
    office.close(17);
    expect(() => office.open()).toThrow(boom);
    const described = {
      beanName: 'desk',
      className: 'Office',
      methodName: 'close',
      signature: 'Office.close',
      args: [17],
    };
    expect(seen).toEqual([described, true, ['admin', true], ['clerk', undefined]]);
  });

  it('exist before the beans that they advise start, and close after them', async () => {
    const events: string[] = [];
    @Service()
    class User {
      constructor(readonly work: Work) {
        work.sync('starting');
      }
      [Symbol.dispose]() {
        this.work.sync('closing');
      }
    }
    @Aspect()
    class Audit {
      constructor(readonly store: Map<string, string>) {}
      @Before('within(Work)') note({ args }) {
        events.push(args[0]);
      }
      [Symbol.dispose]() {
        events.push('aspect closed');
      }
    }
    await (await start({ beans: [User, Work, Audit, { provide: Map, factory: async () => new Map() }] })).close();
    expect(events).toEqual(['starting', 'closing', 'aspect closed']);
  });

  it('run on the instance of the current request, where they have that scope', async () => {
    @Aspect()
    @Scope('request')
    class Tally {
      calls = 0;
      @Around(ALL) count() {
        return ++this.calls;
      }
    }
    const context = await start({ beans: [Work, Tally] });
    const twice = () => context.runInRequest(() => [context.getBean(Work).sync(), context.getBean(Work).sync()]);
    expect([...twice(), ...twice()]).toEqual([1, 2, 1, 2]);
  });

  it('take allowAsync from their decorator', async () => {
    @Aspect({ allowAsync: true })
    class Slow {
      @Before(ALL) async check() {}
    }
    await expect((await start({ beans: [Work, Slow] })).getBean(Work).sync(1)).resolves.toBe(1);
  });

  it('can be declared by environment variables alone', async () => {
    vi.stubEnv('ASPECT_LOG_POINTCUT', ALL);
    vi.stubEnv('ASPECT_LOG_USE', 'logging');
    vi.stubEnv('ASPECT_RATIO', '16:9');
    const { records, bean } = recordingLogger();
    const context = await start({ beans: [Work, bean] }).finally(() => vi.unstubAllEnvs());
    context.getBean(Work).sync();
    expect(records).toHaveLength(1);
  });

  class Audit {
    record() {}
  }
  const pointcut = { 'aspect.a.pointcut': ALL };

  it.each([
    [{ ...pointcut, 'aspect.a.class': 'audit', 'aspect.a.before': 'recrd' }, 'UNKNOWN_ADVICE', 'Did you mean "record"'],
    [{ ...pointcut, 'aspect.a.class': 'Audit' }, 'INVALID_ASPECT', 'has no advice'],
    [{ ...pointcut, 'aspect.a.class': 'audti' }, 'CLASS_NOT_FOUND', 'Did you mean "audit"'],
    [{ ...pointcut, 'aspect.a.use': 'loging' }, 'INVALID_ASPECT', 'Did you mean "logging"'],
    [{ ...pointcut, 'aspect.a.use': 'timing', 'aspect.a.warn-afer': '1s' }, 'UNKNOWN_KEY', 'Did you mean "warn-after"'],
    [{ ...pointcut, 'aspect.a.use': 'timing', 'aspect.a.WARN_AFTER': 'soon' }, 'INVALID_VALUE', 'a duration'],
    [{ ...pointcut, 'aspect.a.use': 'timing', 'aspect.a.class': 'audit' }, 'INVALID_ASPECT', 'both'],
    [pointcut, 'INVALID_ASPECT', 'neither'],
    [{ 'aspect.a.use': 'timing' }, 'INVALID_ASPECT', 'has no pointcut'],
    [{ 'aspect.a.pointcat': ALL, 'aspect.a.use': 'timing' }, 'UNKNOWN_KEY', 'Did you mean "pointcut"'],
    [{ 'aspect.pointcut': ALL }, 'INVALID_ASPECT', 'a group of keys'],
    [{ 'aspect.retryble.order': 1 }, 'INVALID_ASPECT', 'Did you mean "retryable"'],
    [{ 'aop.weaving': 'inlined' }, 'INVALID_VALUE', 'one of proxy, inline'],
    [{ 'aop.strikt': true }, 'UNKNOWN_KEY', 'Did you mean "strict"'],
    [{ pointCut: ALL, aspectBefore: 'record' }, 'INVALID_ASPECT', 'aspectClass'],
  ])('are refused for %j', async (properties, code, hint) => {
    const error = await failure({ beans: [Work, Audit], properties });
    expect(codes(error)).toEqual([code]);
    expect(error.message).toContain(hint);
  });

  it('are all reported where very many name no class, the first 20 with a near miss', async () => {
    const keys = Array.from({ length: 30 }, (_, n) => [
      [`aspect.a${n}.pointcut`, ALL],
      [`aspect.a${n}.class`, 'audti'],
    ]);
    const { problems } = await failure({ beans: [Work, Audit], properties: Object.fromEntries(keys.flat()) });
    expect([problems.length, problems.filter(({ remedy }) => remedy.includes('"audit"')).length]).toEqual([30, 20]);
  });

  it('are refused with an unknown option', () => {
    expect(() => Aspect({ ordre: 1 } as any)).toThrow('"ordre"');
  });

  it('are refused where advice stands in a class that is no aspect', async () => {
    @Service()
    class Forgetful {
      @Before(ALL) check() {}
    }
    expect((await failure({ beans: [Forgetful] })).message).toContain('Mark the class @Aspect()');
  });
});
