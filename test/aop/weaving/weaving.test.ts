import { Aspects, unwrap, weave } from '@mini/aop';
import { Autowired, Bean, Configuration, PostConstruct, Scope, Service } from '@mini/core';
import fc from 'fast-check';
import { EventEmitter } from 'node:events';
import { inherits, types } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { failure, recordingLogger, start } from '../../support/context.js';
import { node, service, writeFiles } from '../../support/disk.js';

const ALL = 'execution(* *(..))';

describe.each(['proxy', 'inline'] as const)('%s weaving', (weaving) => {
  /** Weaves every method, and lists the calls that were advised. */
  function traced<T extends object>(target: T) {
    const calls: string[] = [];
    const before = ({ methodName }) => void calls.push(methodName);
    return { calls, bean: weave(target, [{ pointcut: ALL, before, after() {} }], { weaving }) };
  }

  async function application(beans, pointcut = ALL, options = {}) {
    const calls: string[] = [];
    class Tracer {
      before({ beanName, methodName }) {
        calls.push(`${beanName}.${methodName}`);
      }
    }
    const { records, bean } = recordingLogger();
    const properties = {
      'aop.weaving': weaving,
      'aspect.t.pointcut': pointcut,
      'aspect.t.class': 'tracer',
      ...options,
    };
    return { calls, records, context: await start({ beans: [...beans, Tracer, bean], properties }) };
  }

  class Counter {
    #count = 0;
    label = 'counter';
    get count() {
      return this.#count;
    }
    set count(value) {
      this.#count = value;
    }
    add(step, _unused?) {
      return (this.#count += step);
    }
    twice() {
      this.add(1);
      return this.add(1);
    }
    self() {
      return this;
    }
    async later() {
      return this.self();
    }
    *[Symbol.iterator]() {
      yield this.#count;
    }
  }

  it('lets methods and accessors reach #private members', () => {
    const { bean, calls } = traced(new Counter());
    bean.count = 2;
    expect([bean.add(3), bean.count, [...bean], calls]).toEqual([5, 5, [5], ['add']]);
  });

  it('looks like the plain object', () => {
    const { bean } = traced(new Counter());
    expect(bean).toBeInstanceOf(Counter);
    expect(bean.constructor).toBe(Counter);
    expect([Object.keys(bean), JSON.stringify(bean), { ...bean }]).toEqual([
      ['label'],
      '{"label":"counter"}',
      { label: 'counter' },
    ]);
    expect([bean.add.name, bean.add.length, bean.later.constructor.name]).toEqual(['add', 2, 'AsyncFunction']);
    expect(bean.add).toBe(bean.add);
    expect(bean[Symbol.iterator]).toBe(bean[Symbol.iterator]);
    expect(types.isProxy(bean)).toBe(weaving === 'proxy');
    expect(structuredClone(unwrap(bean))).toEqual({ label: 'counter' });
  });

  it('advises calls on `this` only inline', () => {
    const { bean, calls } = traced(new Counter());
    bean.twice();
    expect(calls).toEqual(weaving === 'inline' ? ['twice', 'add', 'add'] : ['twice']);
  });

  it('returns the woven bean for `this`, also through a promise and from an unadvised method', async () => {
    const { bean, calls } = traced(new Counter());
    bean.self().add(1);
    expect(calls).toEqual(['self', 'add']);
    expect(await bean.later()).toBe(bean);
    const partly = weave(new Counter(), [{ pointcut: 'execution(* add(..))', before() {} }], { weaving });
    expect(partly.self()).toBe(partly);
  });

  it('runs a method on whatever it is called on', () => {
    const { bean } = traced(new Counter());
    const other = traced(new Counter()).bean;
    const { add } = bean;
    expect([add.call(new Counter(), 7), add.call(other, 3), other.count, bean.count]).toEqual([7, 3, 3, 0]);
    expect(() => add(1)).toThrow(TypeError);
  });

  it('works on subclasses of Map and EventEmitter', () => {
    const { bean, calls } = traced(new (class extends Map {})());
    expect([bean.set('a', 1).get('a'), bean.size, [...bean]]).toEqual([1, 1, [['a', 1]]]);
    expect(calls).toEqual(['set', 'get']);
    const listener = vi.fn();
    traced(new (class extends EventEmitter {})())
      .bean.once('x', listener)
      .emit('x', 1);
    expect(listener.mock.calls).toEqual([[1]]);
  });

  it('gives back the very value of a field, and warns of a function there', async () => {
    const handler = Object.assign(() => 1, { option: true });
    class Holder {
      type = Counter;
      handler = handler;
      run() {}
    }
    const { context, records } = await application([Holder]);
    expect(context.getBean(Holder).type).toBe(Counter);
    expect(context.getBean(Holder).handler).toBe(handler);
    expect(records).toMatchObject([{ code: 'FUNCTION_FIELD', msg: expect.stringContaining('Holder.handler') }]);
  });

  it('advises a method that the constructor bound', () => {
    class Bound extends Counter {
      constructor() {
        super();
        this.add = this.add.bind(this);
      }
    }
    const { bean, calls } = traced(new Bound());
    const { add } = bean;
    expect([add(2), calls]).toEqual([2, ['add']]);
  });

  it('leaves lazy queries, promise subclasses and generators untouched', async () => {
    const query = { then: vi.fn() };
    const special = new (class extends Promise<number> {})((resolve) => resolve(1));
    const { bean } = traced({
      query() {
        return query;
      },
      special() {
        return special;
      },
      *numbers() {
        yield 1;
      },
      async *stream() {
        yield 2;
      },
    });
    expect(bean.query()).toBe(query);
    expect(bean.special()).toBe(special);
    expect([...bean.numbers()]).toEqual([1]);
    for await (const value of bean.stream()) expect(value).toBe(2);
    expect(query.then).not.toHaveBeenCalled();
    expect.assertions(5);
  });

  it("keeps a promise's own properties", async () => {
    const [cancel, tag] = [() => {}, Symbol('tag')];
    const promise = traced({
      fetch() {
        return Object.assign(Promise.resolve(1), { cancel, [tag]: 2 });
      },
    }).bean.fetch();
    expect([promise.cancel, promise[tag], await promise]).toEqual([cancel, 2, 1]);
  });

  it.each(['add', 'twice'] as const)('works with vi.spyOn on %s, and goes on advising afterwards', (name) => {
    const before = vi.fn();
    const bean = weave(new Counter(), [{ pointcut: 'execution(* add(..))', before }], { weaving });
    const original = bean[name];
    const spy = vi.spyOn(bean, name);
    expect(bean[name](2)).toBe(2);
    expect(bean[name]).toHaveBeenCalledOnce();
    spy.mockReturnValue(99);
    expect(bean[name](2)).toBe(99);
    spy.mockRestore();
    before.mockClear();
    expect([bean.add(1), before.mock.calls.length, Object.keys(bean)]).toEqual([3, 1, ['label']]);
    expect(bean[name]).toBe(original);
  });

  it("works with patching by hand, Node's own mocks, and spies on the prototype", async () => {
    const { bean, calls } = traced(new Counter());
    const original = bean.add;
    bean.add = function (step) {
      return original.call(this, step * 10);
    };
    expect(bean.add(1)).toBe(10);
    bean.add = original;
    const spy = vi.spyOn(Counter.prototype, 'add');
    onTestFinished(() => spy.mockRestore());
    expect([bean.add(1), spy.mock.calls, calls]).toEqual([11, [[1]], ['add', 'add']]);

    const root = writeFiles({
      'main.js': `import { weave } from '@mini/aop'; import { mock } from 'node:test';
        const bean = weave(new (class { #n = 1; m() { return this.#n; } })(), [{ pointcut: 'bean(*)', around: (call) => call.proceed() + 1 }], { weaving: '${weaving}' });
        const spy = mock.method(bean, 'm');
        const seen = [bean.m(), spy.mock.callCount()];
        mock.restoreAll();
        console.log(...seen, bean.m(), spy.mock.callCount());`,
    });
    expect((await node(['main.js'], root)).stdout).toContain('2 1 2 1');
  });

  it('handles frozen beans, or refuses them in those words', () => {
    const literal = () => ({
      n: 1,
      get() {
        return this.n;
      },
    });
    const late = traced(literal());
    expect([Object.freeze(late.bean).get(), late.calls]).toEqual([1, ['get']]);
    for (const fix of [Object.freeze, Object.seal] as any[]) {
      if (weaving === 'inline') expect(() => traced(fix(literal()))).toThrow('frozen or sealed');
      else {
        const [a, b] = [traced(fix(literal())), traced(fix(new Counter()))];
        expect([a.bean.get(), a.calls, b.bean.add(1), b.calls]).toEqual([1, ['get'], 1, ['add']]);
      }
    }
  });

  it('gives one woven object by class, by name, in a list and around a field cycle', async () => {
    class A {
      @Autowired('b') b;
      run() {}
    }
    class B {
      @Autowired(A) a;
      run() {}
    }
    const { context, calls } = await application([A, B]);
    const a = context.getBean(A);
    for (const same of [context.getBean('a'), context.getBeans(A)[0], a.b.a]) expect(same).toBe(a);
    a.b.a.run();
    expect(calls).toEqual(['a.run']);
  });

  it('leaves alone what nothing matches, lifecycle methods, and the aspect and logger', async () => {
    class Other {
      run() {}
    }
    class Started {
      @PostConstruct() init() {}
      run() {}
    }
    const { context, calls } = await application([Other, Started], '!bean(other)');
    expect(types.isProxy(context.getBean(Other))).toBe(false);
    expect(Reflect.ownKeys(context.getBean(Other))).toEqual([]);
    context.getBean(Started).init();
    context.getBean<any>('logger').info('hello');
    expect(calls).toEqual([]);
  });

  it('weaves prototype, request, factory, value and XML beans', async () => {
    @Scope('prototype')
    class Each extends Counter {}
    @Scope('request')
    class Current extends Counter {}
    const root = writeFiles({
      'app/plain.js': 'export class Plain { add() {} }',
      'beans.xml': '<beans><bean id="xml" class="app.Plain"/></beans>',
    });
    const calls: string[] = [];
    class Tracer {
      before = undefined;
      after({ beanName }) {
        calls.push(beanName);
      }
    }
    const context = await start({
      root,
      beans: [
        Each,
        Current,
        Tracer,
        { provide: 'made', factory: async () => new Counter() },
        { provide: 'literal', factory: () => ({ add() {} }), scope: 'prototype' },
        { provide: 'value', value: new Counter() },
        { provide: 'alias', factory: (each) => each, inject: [Each] },
      ],
      properties: {
        'aop.weaving': weaving,
        'beans.xml': 'beans.xml',
        'aspect.t.pointcut': ALL,
        'aspect.t.class': 'tracer',
      },
    });
    const names = ['each', 'each', 'current', 'made', 'literal', 'literal', 'value', 'xml'];
    context.runInRequest(() => [...names, 'alias'].forEach((name) => context.getBean<any>(name).add(1)));
    expect(calls).toEqual([...names, 'each']);
  });

  it('never mixes the advice of contexts that are given one object', async () => {
    const shared = { provide: 'shared', value: new Counter() };
    const first = await application([shared]);
    if (weaving === 'inline') {
      await expect(application([shared])).rejects.toThrow('SHARED_BEAN');
      await first.context.close();
    }
    const second = await application([shared]);
    second.context.getBean<Counter>('shared').add(1);
    expect([first.calls, second.calls]).toEqual([[], ['shared.add']]);
  });

  it('hands back the very promise of a method that no after-advice waits for', () => {
    const ready = Promise.resolve();
    class Client {
      open() {
        void ready.then(this.close.bind(this));
        return ready;
      }
      close() {
        return ready;
      }
    }
    for (const pointcut of ['execution(* close())', ALL]) {
      expect(weave(new Client(), [{ pointcut, before() {} }], { weaving }).open()).toBe(ready);
    }
  });

  it('advises what is inherited through util.inherits', () => {
    function Legacy() {}
    inherits(Legacy, EventEmitter);
    const before = vi.fn();
    weave(new Legacy(), [{ pointcut: 'target(EventEmitter)', before }], { weaving }).emit('x');
    expect(before).toHaveBeenCalledOnce();
  });

  it('names a read-only method that it cannot cover', () => {
    expect(() => traced(Object.defineProperty(new Counter(), 'add', { value: () => 1 }))).toThrow('"add" is read-only');
  });

  it('names an aspect whose constructor calls what it advises', async () => {
    class Early {
      constructor(counter) {
        counter.add(1);
      }
      before() {}
    }
    const properties = { 'aop.weaving': weaving, 'aspect.e.pointcut': ALL, 'aspect.e.class': 'early' };
    const error = await failure({ beans: [Counter, { class: Early, inject: [Counter] }], properties });
    expect(error.message).toContain('Counter.add was called before the aspect "e"');
  });

  it('switches aspects at once, on references handed out and on busy methods', async () => {
    const { context, calls } = await application([Counter], ALL, { 'aspect.t.enabled': false });
    const add = context.getBean(Counter).add.bind(context.getBean(Counter));
    const aspects = context.getBean(Aspects);
    add(1);
    aspects.enable('t');
    for (let n = 0; n < 2000; n++) add(1);
    aspects.disable('t');
    expect([add(1), calls.length, aspects.isEnabled('t')]).toEqual([2002, 2000, false]);
    expect(() => aspects.enable('tt')).toThrow('Did you mean "t"');
  });

  it('switches aspects on a method that the constructor bound', async () => {
    class Bound extends Counter {
      override add = super.add.bind(this);
    }
    const { context, calls } = await application([Bound]);
    context.getBean(Bound).add(1);
    context.getBean(Aspects).disable('t');
    expect([context.getBean(Bound).add(1), calls]).toEqual([2, ['bound.add']]);
  });

  it('leaves alone the methods that a bean names for starting and closing', async () => {
    const pool = { open() {}, query() {}, end() {} };
    @Configuration()
    class Pools {
      @Bean({ initMethod: 'open', destroyMethod: 'end' }) pool() {
        return pool;
      }
    }
    const { context, calls } = await application([Pools]);
    for (const name of Object.keys(pool)) context.getBean<any>('pool')[name]();
    expect(calls).toEqual(['pool.query']);
  });

  describe('an aspect that injects a service that it advises', () => {
    @Service()
    class Journal {
      entries: string[] = [];
      write(entry) {
        this.entries.push(entry);
      }
      async save() {}
      countDown(n) {
        return n === 0 ? 0 : this.countDown(n - 1);
      }
    }
    const audited = async (Audit, kind) => {
      const properties = {
        'aop.weaving': weaving,
        'aspect.audit.pointcut': ALL,
        'aspect.audit.class': 'audit',
        [`aspect.audit.${kind}`]: 'advise',
      };
      return (
        await start({ beans: [Journal, { class: Audit, name: 'audit', inject: [Journal] }], properties })
      ).getBean(Journal);
    };
    class Base {
      constructor(readonly journal: Journal) {}
    }

    it('gets the woven service, and may call it as long as that ends', async () => {
      class Audit extends Base {
        advise(call) {
          if (call.methodName !== 'write') this.journal.write(call.methodName);
          return call.methodName === 'write' ? call.proceed([`<${call.args[0]}>`]) : call.proceed();
        }
      }
      const journal = await audited(Audit, 'around');
      expect([journal.countDown(200), journal.entries[0]]).toEqual([0, '<countDown>']);
    });

    it('is named where it would recurse for ever, through calls or promises', async () => {
      class Direct extends Base {
        advise() {
          this.journal.write('x');
        }
      }
      const journal = await audited(Direct, 'before');
      expect(() => journal.write('y')).toThrow(/aspect "audit" keeps calling Journal.write/);
      class Deferred extends Base {
        async advise() {
          await this.journal.save();
        }
      }
      await expect((await audited(Deferred, 'after')).save()).rejects.toThrow(/aspect "audit" keeps calling/);
    });
  });

  it('refuses async advice on a synchronous method of a factory bean, once that is built', async () => {
    const properties = { 'aop.weaving': weaving, 'aspect.r.pointcut': 'execution(* add(..))', 'aspect.r.use': 'retry' };
    const error = await failure({ beans: [{ provide: 'made', factory: () => new Counter() }], properties });
    expect(error.message).toMatch(/ASYNC_ADVICE.*Counter.add is not declared async/s);
  });

  it('cannot be told from the plain bean under advice that does nothing', async () => {
    class Subject {
      #calls = 0;
      #act(how, value) {
        this.#calls++;
        if (how === 'throw') throw value;
        if (how === 'reject') return Promise.reject(value);
        if (how === 'resolve') return Promise.resolve(value);
        return { this: this, count: this.#calls, thenable: { then: (resolve) => resolve(value) } }[how] ?? value;
      }
      sync(how, value) {
        return this.#act(how, value);
      }
      async async(how, value) {
        return this.#act(how, value);
      }
      arity(...args) {
        return args.length;
      }
    }
    async function outcome(bean, [method, ...args]: any[]) {
      const seen = (value) => (value === bean ? 'itself' : value);
      let result;
      try {
        result = bean[method](...args);
      } catch (error) {
        return ['threw', error];
      }
      const kind = result instanceof Promise ? 'promise' : 'value';
      return Promise.resolve(result).then(
        (value) => [kind, seen(value)],
        (error) => [kind, 'rejected', error],
      );
    }
    const idle = { before() {}, after() {}, afterReturning() {}, afterThrowing() {}, around: (call) => call.proceed() };
    const aspect = fc.subarray(Object.entries(idle), { minLength: 1 }).map((advice) => Object.fromEntries(advice));
    const pointcut = fc.constantFrom(ALL, 'args(*, String) || args()');
    const how = fc.constantFrom('return', 'throw', 'reject', 'resolve', 'this', 'count', 'thenable');
    const call = fc.oneof(
      fc.tuple(fc.constantFrom('sync', 'async'), how, fc.anything()),
      fc.array(fc.constant(undefined), { maxLength: 5 }).map((args) => ['arity', ...args]),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(aspect, pointcut), { minLength: 1, maxLength: 3 }),
        fc.array(call),
        fc.boolean(),
        async (aspects, calls, isBusy) => {
          const plain = new Subject();
          const woven = weave(
            new Subject(),
            aspects.map(([advice, pointcut]) => ({ ...advice, pointcut })),
            { weaving },
          );
          // A busy method runs on code of its own.
          for (let n = 0; isBusy && n < 1001; n++)
            await Promise.all([plain, woven].flatMap((bean) => [bean.sync('', 0), bean.async('', 0), bean.arity()]));
          for (const each of calls) {
            const [expected, actual] = [await outcome(plain, each), await outcome(woven, each)];
            expect(actual).toHaveLength(expected.length);
            expected.forEach((part, index) => expect(actual[index]).toBe(part));
          }
        },
      ),
      { seed: 4, numRuns: 150 },
    );
  });

  it.each([[[]], [['--disallow-code-generation-from-strings']]])(
    'keeps a busy method woven, open to spies and to any number of arguments under the flags %j',
    async (flags) => {
      const root = writeFiles({
        'main.js': `import { weave } from '@mini/aop';
        class A { #n = 0; self() { this.#n++; return this; } async later() { return this; } count(...args) { return args.length; } }
        const around = { pointcut: 'bean(*)', around: (call) => call.proceed() };
        const [a, other] = [weave(new A(), [around, around], { weaving: '${weaving}' }), new A()];
        const seen = new Set();
        for (let n = 0; n < 1500; n++) {
          const woven = [a.self() === a, (await a.later()) === a, a.self.call(other) === other];
          seen.add([...woven, a.count(1), a.count(), a.count(1, 2, 3)].join());
        }
        A.prototype.count = () => 'spy';
        console.log(...seen, a.count(1));`,
      });
      const stdout = 'true,true,true,1,0,3 spy\n';
      expect(await node([...flags, 'main.js'], root)).toEqual({ status: 0, stdout, stderr: '' });
    },
  );

  it.each([[[]], [['--disallow-code-generation-from-strings']]])(
    'runs busy methods with hostile names under the flags %j',
    async (flags) => {
      const name = JSON.stringify('"]; process.exit(3); //\n`${x}`');
      const root = writeFiles({
        'app/a.js': service('A', `${name}(x) { return x; }`),
        'app/twice.js': 'export class Twice { around(call) { return call.proceed() * 2; } }',
        'application.properties': `scanPackage=app\naop.weaving=${weaving}\naspect.a.pointcut=bean(a)\naspect.a.class=app.Twice`,
        'main.js': `import { ApplicationContext } from '@mini/core';
        const a = (await ApplicationContext.create()).getBean('a');
        let sum = 0;
        for (let n = 0; n < 3000; n++) sum += a[${name}](1);
        console.log(sum);`,
      });
      expect(await node([...flags, 'main.js'], root)).toEqual({ status: 0, stdout: '6000\n', stderr: '' });
    },
  );
});
