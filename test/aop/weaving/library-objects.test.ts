import { unwrap, weave } from '@mini/aop';
import { Autowired, Scope } from '@mini/core';
import { EventEmitter } from 'node:events';
import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';
import { node, writeFiles } from '../../support/disk.js';

const ALL = 'execution(* *(..))';
const metadata = Reflect as any;

describe.each(['proxy', 'inline'] as const)('objects as libraries build them, under %s weaving', (weaving) => {
  function traced(target, pointcut = ALL): { calls: string[]; bean: any } {
    const calls: string[] = [];
    const before = ({ methodName }) => void calls.push(methodName);
    const quiet = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const bean = weave(target, [{ pointcut, before }], { weaving });
    quiet.mockRestore();
    return { calls, bean };
  }

  async function application(beans, pointcut = ALL) {
    const calls: string[] = [];
    class Tracer {
      before({ signature }) {
        calls.push(signature);
      }
    }
    const { records, bean } = recordingLogger();
    const properties = { 'aop.weaving': weaving, 'aspect.t.pointcut': pointcut, 'aspect.t.class': 'tracer' };
    return { calls, records, context: await start({ beans: [...beans, Tracer, bean], properties }) };
  }

  it('leaves a class that is kept on a prototype a class', () => {
    function Legacy() {}
    Legacy.prototype.run = () => {};
    const classes = { Modern: class {}, Legacy, Map };
    class Client {
      make(name) {
        return new this[name]();
      }
    }
    Object.assign(Client.prototype, classes);
    const { bean, calls } = traced(new Client());
    for (const [name, type] of Object.entries(classes)) {
      expect(bean[name]).toBe(type);
      expect(bean.make(name)).toBeInstanceOf(type);
    }
    expect(calls).toEqual(['make', 'make', 'make']);
  });

  it('lets new work on a function that could as well be a method', () => {
    function Point(this: any, x) {
      this.x = x;
    }
    class Plane {}
    Object.assign(Plane.prototype, { Point });
    const { bean, calls } = traced(new Plane());
    const point = new bean.Point(1);
    expect([point.x, point instanceof Point, point instanceof bean.Point, calls]).toEqual([1, true, true, []]);
    expect(
      new (class extends bean.Point {
        y = 2;
      })().y,
    ).toBe(2);
  });

  it('runs a field on the real object where it is another name for a method, or reads #private', () => {
    const hidden = new WeakMap();
    class Client {
      #state = 'private';
      constructor() {
        hidden.set(this, 'hidden');
      }
      QUIT() {
        return hidden.get(this);
      }
      quit = this.QUIT;
      state = function (this: Client) {
        return this.#state;
      };
    }
    const { bean } = traced(new Client());
    expect([bean.quit(), bean.state(), Object.keys(bean)]).toEqual(['hidden', 'private', ['quit', 'state']]);
    bean.quit = () => 'replaced';
    expect(bean.quit()).toBe('replaced');
    expect(Object.freeze(bean).state()).toBe('private');
  });

  it('warns that another name for an advised method skips its advice', async () => {
    class Accounts {
      remove() {}
      erase = this.remove;
    }
    const { records } = await application([Accounts], 'execution(* remove(..))');
    expect(records).toMatchObject([{ code: 'FUNCTION_FIELD', msg: expect.stringContaining('Accounts.erase') }]);
  });

  it('warns once of a bean that is a function, and once of all the functions in the fields of another', async () => {
    const queries = Object.assign(() => {}, { select() {}, insert() {} });
    class Handlers {
      first = () => {};
      constructor(readonly queries) {}
      second = () => {};
      run() {}
    }
    const { records, context } = await application([
      { provide: 'queries', factory: () => queries },
      { class: Handlers, inject: ['queries'] },
    ]);
    expect(context.getBean('queries')).toBe(queries);
    expect(records).toHaveLength(2);
    expect(records.map(({ msg }) => msg).join()).toMatch(/select, insert, but the bean is itself.*!bean\(queries\)/s);
    expect(records.map(({ msg }) => msg).join()).toContain('match first, second, but');
  });

  it("keeps a method's metadata, advised or not", () => {
    class Admin {
      erase() {}
      async list() {}
    }
    for (const name of ['erase', 'list']) metadata.defineMetadata('role', name, Admin.prototype[name]);
    for (const pointcut of [ALL, 'execution(* erase(..))']) {
      const { bean } = traced(new Admin(), pointcut);
      expect([bean.erase, bean.list].map((each) => metadata.getOwnMetadata('role', each))).toEqual(['erase', 'list']);
    }
  });

  describe('whose constructor says nothing true', () => {
    class Mixed {
      get() {}
    }
    Object.defineProperties(Mixed.prototype, Object.getOwnPropertyDescriptors(EventEmitter.prototype));
    class Base {
      get() {}
    }
    function Replaced() {}
    Replaced.prototype = { get() {} };
    function Derived() {}
    Derived.prototype = Object.assign(Object.create(EventEmitter.prototype), { get() {} });

    it.each([
      ['a mixin', () => new Mixed()],
      ['a subclass of one', () => new (class extends Mixed {})()],
      ['a replaced prototype', () => new Replaced()],
      ['a prototype that inherits its constructor', () => new Derived()],
      ['an heir of an instance', () => Object.create(new Base())],
      ['an heir of a literal', () => Object.create({ get() {} })],
      ['an heir of a bare object', () => Object.create(Object.assign(Object.create(null), { get() {} }))],
      ['a literal that inherits', () => ({ __proto__: { other() {} }, get() {} })],
    ])('advises %s', (_, make) => {
      const { bean, calls } = traced(make());
      bean.get();
      expect(calls).toEqual(['get']);
    });

    it('names it after the class that its bean declares, or else after the bean', async () => {
      const declared = await application([{ provide: Mixed, factory: () => new Mixed() }], 'target(Mixed)');
      declared.context.getBean(Mixed).get();
      const undeclared = await application([{ provide: 'redis', factory: () => new Mixed() }]);
      undeclared.context.getBean<Mixed>('redis').get();
      expect([declared.calls, undeclared.calls]).toEqual([['Mixed.get'], ['redis.get']]);
    });

    it('does not take it for what it claims to be, as an argument', () => {
      const { bean, calls } = traced({ take(_value) {} }, 'args(EventEmitter)');
      for (const value of [new Mixed(), new EventEmitter()]) bean.take(value);
      expect(calls).toEqual(['take']);
    });
  });

  it('shows that the bean has taken an advised method away', () => {
    class Channel {
      open() {
        (this as any).open = null;
      }
      send() {}
      close(this: any) {
        this.send = undefined;
      }
      restore() {
        delete (this as any).open;
      }
    }
    const { bean, calls } = traced(new (class extends Channel {})());
    bean.open();
    bean.send();
    bean.close();
    expect([bean.open, bean.send, calls]).toEqual([null, undefined, ['open', 'send', 'close']]);
    bean.restore();
    expect(bean.open).toBeTypeOf('function');
  });

  it('unwraps the stand-in of a request bean, woven or not, and no other proxy', async () => {
    @Scope('request')
    class Caller {
      name = 'Ada';
      greet() {}
    }
    class Jobs {
      @Autowired(Caller) caller;
      run() {}
    }
    for (const pointcut of [ALL, 'within(Jobs)']) {
      const { context } = await application([Caller, Jobs], pointcut);
      expect(context.runInRequest(() => structuredClone(unwrap(context.getBean(Jobs).caller)))).toEqual({
        name: 'Ada',
      });
    }
    const endless = new Proxy({}, { get: () => endless });
    expect(unwrap(endless) === endless).toBe(true);
  });

  describe('promises', () => {
    /** A class with that source, and a method that hands on the promise in its field. */
    const withCode = (code: string) =>
      // oxlint-disable-next-line typescript/no-implied-eval -- The source has to stay as it is written.
      new (new Function('Base', `return class extends Base { ${code}\n pass() { return this.promise; } }`)(
        EventEmitter,
      ))();

    it.each([
      'a() { return this }',
      'async #a() { return this; }',
      'a = () => this;',
      'a() { return new Promise((resolve) => { resolve(this); }); }',
      'a() { return Promise.resolve(this); }',
      'a() { return new Promise(ok => ok(this)); }',
      'a(x) { const self = this; return new Promise(function (done, fail) { x.on(() => { done(self); }); }); }',
      'a(x) { return x ? this : null; }',
      'a(x) { return x ?? this; }',
      'a(x) { return x(), this; }',
      'a(x) { return x.then(() => (x.b(), this)); }',
      'a(x) { const self = this; return x.then(function () { return self; }); }',
      'a() { return /* the bean */ (this); }',
    ])('gives the woven bean through one replacement, in a class with %s', async (code) => {
      const real = withCode(code);
      real.promise = Promise.resolve(real);
      const { bean } = traced(real, 'execution(* emit(..))');
      expect(bean.pass()).toBe(bean.pass());
      expect((await bean.pass()) === bean).toBe(true);
    });

    it.each([
      '',
      'a() { return "return this;"; } // return this;',
      'a() { return this.b.bind(this); }',
      'a(x) { return x === this; }',
      'a(x) { x.on(() => 1, this); }',
      'a(x) { if (x) return; x.owner = this; }',
      'a() { return { owner: this }; }',
      'a() { return new Promise((done, fail) => { fail(this); }); }',
    ])('hands back the very promise, in a class with %s', (code) => {
      const real = Object.assign(withCode(code), { promise: Promise.resolve() });
      expect(traced(real).bean.pass()).toBe(real.promise);
    });

    it('gives the woven bean where a superclass, a mixin or a literal gives out this', async () => {
      const giving = {
        async connect() {
          return this;
        },
      };
      class Client {
        ready() {
          return (this as any).connect();
        }
      }
      Object.assign(Client.prototype, giving);
      const literal = {
        ...giving,
        ready() {
          return this.connect();
        },
      };
      for (const target of [new Client(), new (class extends Client {})(), literal]) {
        const { bean } = traced(target);
        expect((await bean.ready()) === bean).toBe(true);
      }
    });

    it("makes no new unhandled rejection, and hides none of an async method's", async () => {
      const root = writeFiles({
        'main.js': `import { weave } from '@mini/aop';
          class Store {
            self() { return this; }
            save(done) { const saving = Promise.reject('handled'); saving.catch(done); return saving; }
            async fail() { throw 'ignored'; }
          }
          process.on('unhandledRejection', (reason) => console.log('unhandled', reason));
          const store = weave(new Store(), [{ pointcut: 'bean(*)', before() {} }], { weaving: '${weaving}' });
          store.save(() => {});
          await store.save(() => {}).catch(console.log);
          store.fail();`,
      });
      expect((await node(['main.js'], root)).stdout).toBe('handled\nunhandled ignored\n');
    });

    it('keeps what around advice attached to the promise of an async method', () => {
      const cancel = () => {};
      const around = (call) => Object.assign(call.proceed(), { cancel });
      const bean: any = weave(
        { async run() {} },
        [
          { pointcut: ALL, after() {} },
          { pointcut: ALL, around },
        ],
        { weaving },
      );
      expect(bean.run().cancel).toBe(cancel);
    });

    it('counts a method whose type says Promise as async, and leaves its lazy query lazy', async () => {
      const query = { then: vi.fn() };
      class Orders {
        find() {
          return query;
        }
      }
      metadata.defineMetadata('design:returntype', Promise, Orders.prototype, 'find');
      const { bean, calls } = traced(new Orders(), 'execution(async * *(..))');
      expect(bean.find()).toBe(query);
      await tick();
      expect([calls, query.then.mock.calls]).toEqual([['find'], []]);
    });
  });

  describe('advice that calls what it advises', () => {
    class Poller {
      async poll() {
        await tick();
      }
      async quick() {}
    }
    /** Runs after-advice until it has run 60 times or fails. `again` calls the method once more. */
    async function outcomeOf(method: string, advise: (again: () => Promise<void>) => unknown) {
      let finish;
      const finished = new Promise((resolve) => (finish = resolve));
      let runs = 0;
      class Again {
        constructor(readonly poller) {}
        after() {
          return ++runs === 60
            ? finish('ran on')
            : advise(() => this.poller[method]().catch(({ message }) => finish(message)));
        }
      }
      const properties = { 'aop.weaving': weaving, 'aspect.a.pointcut': ALL, 'aspect.a.class': 'again' };
      const context = await start({ beans: [Poller, { class: Again, inject: [Poller] }], properties });
      await context.getBean(Poller)[method]();
      return finished;
    }

    it.each([setTimeout, setImmediate])('may go on for ever through %o', async (later: any) => {
      expect(await outcomeOf('quick', (again) => void later(again))).toBe('ran on');
      expect(await outcomeOf('poll', async (again) => void later(again))).toBe('ran on');
    });

    it.each([
      ['without waiting for it', 'poll', (again) => void again()],
      ['from a microtask', 'quick', (again) => queueMicrotask(again)],
      ['after a timer that it waits for', 'quick', (again) => tick().then(again)],
    ])('is stopped where it does so %s', async (_, method, advise) => {
      expect(await outcomeOf(method, advise)).toContain('keeps calling');
    });
  });
});

it('leaves no async storage behind for each context that watched for recursion', async () => {
  const root = writeFiles({
    'main.js': `import '@mini/aop'; import { ApplicationContext } from '@mini/core';
      class Orders { async place() {} }
      class Audit { before() {} }
      const marks = [];
      for (let n = 0; n < 5; n++) {
        const properties = { 'aspect.a.pointcut': 'within(Orders)', 'aspect.a.class': 'audit' };
        const context = await ApplicationContext.create({ beans: [Orders, { class: Audit, inject: [Orders] }], properties });
        await context.getBean(Orders).place();
        await context.close();
        marks.push(Object.getOwnPropertySymbols(Promise.resolve()).length);
      }
      console.log(marks.at(-1) - marks[0]);`,
  });
  expect((await node(['main.js'], root)).stdout).toBe('0\n');
});
