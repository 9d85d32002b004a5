import { unwrap, weave } from '@mini/aop';
import { EventEmitter } from 'node:events';
import { inherits, types } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { node, writeFiles } from '../../support/disk.js';
import { ALL, Counter, wovenBy } from './woven.js';

describe.each(['proxy', 'inline'] as const)('%s weaving', (weaving) => {
  const { traced, application } = wovenBy(weaving);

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
});
