import { ApplicationContext, Autowired, Lazy, PostConstruct, PreDestroy, Scope, Service } from '@mini/core';
import fc from 'fast-check';
import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';

describe('starting and closing', () => {
  function bean(name, events, inject: any[] = [], failing = '') {
    const step = async (what) => {
      await tick();
      events.push(`${what} ${name}`);
      if (failing === what) throw new Error(`${name} cannot ${what}`);
    };
    class Bean {
      @PostConstruct() async start() {
        await step('start');
      }
      @PreDestroy() async close() {
        await step('close');
      }
    }
    return { class: Bean, name, inject };
  }

  it('runs every closing hook even if some fail, and only once', async () => {
    const events = [];
    const context = await ApplicationContext.create({
      beans: [bean('a', events, ['b'], 'close'), bean('b', events, ['c']), bean('c', events, [], 'close')],
    });
    const error = await context.close().catch((each) => each);
    await expect(context[Symbol.asyncDispose]()).rejects.toBe(error);
    expect(error.errors.map(({ message }) => message)).toEqual(['a cannot close', 'c cannot close']);
    expect(events).toEqual(['start c', 'start b', 'start a', 'close a', 'close b', 'close c']);
    expect(() => context.getBean('a')).toThrow('The context is closed');
  });

  it('undoes a start that fails', async () => {
    const events = [];
    const error = await failure({
      beans: [bean('a', events, ['b']), bean('b', events, ['c'], 'start'), bean('c', events, [], 'close')],
    });
    expect(events).toEqual(['start c', 'start b', 'close c']);
    expect(codes(error)).toEqual(['BEAN_FAILED', 'CLOSE_FAILED']);
    expect(error.cause).toMatchObject({ message: 'b cannot start' });
  });

  it('builds nothing while the plan has a fault', async () => {
    const events = [];
    await failure({ beans: [bean('a', events), bean('b', events, ['missing'])] });
    expect(events).toEqual([]);
  });

  it('honours inherited hooks and dispose methods, once for each object, but not those of a given value', async () => {
    const events: string[] = [];
    class Base {
      @PostConstruct() base() {
        events.push('base');
      }
      [Symbol.dispose]() {
        events.push('dispose');
      }
    }
    class Sub extends Base {
      @PostConstruct() sub() {
        events.push('sub');
      }
    }
    const made = {
      provide: 'made',
      factory: () => ({ [Symbol.asyncDispose]: async () => void events.push('asyncDispose') }),
    };
    await (
      await start({
        beans: [
          Sub,
          made,
          { provide: 'alias', factory: (sub) => sub, inject: [Sub] },
          { provide: 'given', value: new Base() },
        ],
      })
    ).close();
    expect(events).toEqual(['base', 'sub', 'asyncDispose', 'dispose']);
  });

  it('builds a lazy bean on top of one that started asynchronously', async () => {
    const beans = [
      { provide: 'pool', factory: async () => 1 },
      { provide: 'late', factory: (pool) => pool + 1, inject: ['pool'], lazy: true },
    ];
    expect((await start({ beans })).getBean('late')).toBe(2);
  });

  it('closes a lazy bean after the one that uses it while closing', async () => {
    const events: string[] = [];
    @Lazy()
    class B {
      use() {
        events.push('use b');
      }
      @PreDestroy() close() {
        events.push('close b');
      }
    }
    @Service()
    class A {
      constructor(@Lazy() readonly b: B) {}
      @PreDestroy() close() {
        this.b.use();
      }
    }
    for (const wake of [true, false]) {
      const context = await start({ beans: [A, B] });
      if (wake) context.getBean(B);
      await context.close();
      expect(events.splice(0)).toEqual(['use b', 'close b']);
    }
  });

  it.each([{ lazy: true }, { scope: 'prototype' }, { scope: 'request' }] as const)(
    'refuses to create a %j bean asynchronously',
    async (how) => {
      const beans = [
        { ...bean('a', []), ...how },
        { provide: 'b', factory: async () => 1, ...how },
      ];
      expect(codes(await failure({ beans }))).toEqual(['ASYNC_NOT_ALLOWED', 'ASYNC_NOT_ALLOWED']);
      const context = await start({ beans: [{ provide: 'sly', factory: () => Promise.resolve({}), ...how }] });
      expect(() => context.runInRequest(() => context.getBean('sly'))).toThrow('getBean cannot wait');
    },
  );
});

describe('cycles', () => {
  it("closes a factory's product when another bean of its cycle fails", async () => {
    let isOpen = false;
    class Pool {
      @Autowired('monitor') monitor!: object;
      [Symbol.dispose]() {
        isOpen = false;
      }
    }
    const pool = { provide: Pool, factory: () => ((isOpen = true), new Pool()) };
    const monitor = { provide: 'monitor', factory: () => Promise.reject(new Error('down')), inject: [Pool] };
    expect(codes(await failure({ beans: [pool, monitor] }))).toEqual(['BEAN_FAILED']);
    expect(isOpen).toBe(false);
  });

  it('prints the path where factories need each other', async () => {
    const beans = ['ab', 'bc', 'cb'].map(([provide, other]) => ({
      provide: provide!,
      factory: async (each) => each,
      inject: [other!],
    }));
    expect((await failure({ beans })).message).toContain('b -> c -> b');
  });

  it('refuses a field cycle between prototypes, and a constructor that asks for its own bean', async () => {
    @Scope('prototype')
    class Endless {
      @Autowired('endless') self;
    }
    @Service()
    class Eager {
      constructor(context: ApplicationContext) {
        context.getBean(Eager);
      }
    }
    for (const type of [Endless, Eager]) expect(codes(await failure({ beans: [type] }))).toEqual(['DEPENDENCY_CYCLE']);
  });
});

describe('the request scope', () => {
  it('starts and closes a bean once, though a factory hands it on', async () => {
    const events: string[] = [];
    @Scope('request')
    class Visit {
      @PostConstruct() open() {
        events.push('open');
      }
      @PreDestroy() close() {
        events.push('close');
      }
    }
    const alias = { provide: 'alias', factory: (visit) => visit, inject: [Visit], scope: 'request' as const };
    const context = await start({ beans: [Visit, alias] });
    await context.runInRequest(async () => context.getBean('alias'));
    expect(events).toEqual(['open', 'close']);
  });

  it('lets a request bean finish closing before the singletons close, and logs a failure that comes later', async () => {
    const { bean, records } = recordingLogger();
    @Scope('request')
    class Visit {
      async [Symbol.asyncDispose]() {
        await tick();
        throw new Error('cannot close');
      }
    }
    const context = await start({ beans: [Visit, bean] });
    let resolve;
    const promise = new Promise((each) => (resolve = each));
    const late = context.runInRequest(() => (context.getBean(Visit), promise));
    context.runInRequest(() => context.getBean(Visit));
    await context.close();
    expect(records).toHaveLength(1);
    resolve();
    await late;
    expect(records).toHaveLength(2);
  });

  it('explains that a stand-in cannot be a string', async () => {
    const user = { provide: 'user', factory: () => 'ada', scope: 'request' as const };
    const context = await start({
      beans: [user, { provide: 'greeter', factory: (name) => ({ name }), inject: ['user'] }],
    });
    expect(() => context.runInRequest(() => context.getBean<any>('greeter').name.length)).toThrow(
      'cannot pass for a primitive',
    );
  });

  const closed: unknown[] = [];
  @Scope('request')
  class Basket {
    #items: unknown[] = [];
    owner = '';
    add(item) {
      this.#items.push(item);
      return this;
    }
    get items() {
      return this.#items;
    }
    @PreDestroy() close() {
      closed.push(this.owner);
      if (this.owner === 'bad') throw new Error('cannot close');
    }
  }
  @Service()
  class Shop {
    constructor(readonly basket: Basket) {}
  }

  it('gives each of overlapping requests its own bean through one singleton', async () => {
    const context = await start({ beans: [Shop, Basket] });
    const shop = context.getBean(Shop);
    const request = (name) =>
      context.runInRequest(async () => {
        shop.basket.owner = name;
        await tick();
        context.getBean(Shop).basket.add(name).add(shop.basket.owner);
        await tick();
        return context.getBean(Basket).items;
      });
    expect(await Promise.all([request('a'), request('b')])).toEqual([
      ['a', 'a'],
      ['b', 'b'],
    ]);
    expect(closed.splice(0)).toEqual(['a', 'b']);
    expect(shop.basket).toBeInstanceOf(Basket);
  });

  it('refuses use outside a request and after it, and logs a failure to close', async () => {
    const { records, bean } = recordingLogger();
    const context = await start({ beans: [Shop, Basket, bean] });
    const { basket } = context.getBean(Shop);
    expect(() => basket.items).toThrow('outside a request');
    const [late] = context.runInRequest(() => ((basket.owner = 'bad'), [tick().then(() => basket.items)]));
    await expect(late).rejects.toThrow('after its request had ended');
    expect(records).toMatchObject([{ level: 50, err: { message: expect.stringContaining('cannot close') } }]);
  });
});

describe('any graph', () => {
  it.each(['singleton', 'lazy', 'prototype', 'request'])('starts as a chain of 20,000 %s beans', async (kind) => {
    const how: any = kind === 'lazy' ? { lazy: true } : { scope: kind };
    const beans = Array.from({ length: 20_000 }, (_, n) => ({
      provide: `b${n}`,
      factory: (next) => ({ next }),
      inject: [`b${n + 1}`],
      ...how,
    }));
    const context = await start({ beans: [...beans, { provide: 'b20000', value: 'end' }] });
    let length = 0;
    for (let link: any = context.runInRequest(() => context.getBean('b0')); link !== 'end'; link = link.next) length++;
    expect(length).toBe(20_000);
  });

  const nodes = fc.array(
    fc.record({
      edges: fc.array(fc.record({ to: fc.nat(), byField: fc.boolean() }), { maxLength: 3 }),
      isAsync: fc.boolean(),
      position: fc.nat(),
    }),
    { minLength: 1, maxLength: 12 },
  );

  /** With `isAcyclic`, every edge leads to a lower number. */
  function define(graph, isAcyclic) {
    const events: string[] = [];
    const edgesOf = (n) =>
      isAcyclic && n === 0
        ? []
        : graph[n].edges.map(({ to, byField }) => ({ to: to % (isAcyclic ? n : graph.length), byField }));
    const beans = graph.map(({ isAsync, position }, n) => {
      class Node {
        args: unknown[];
        constructor(...args) {
          this.args = args;
          events.push(`build ${n}`);
        }
        @PostConstruct() start() {
          return isAsync ? tick().then(() => events.push(`start ${n}`)) : events.push(`start ${n}`);
        }
        @PreDestroy() close() {
          events.push(`close ${n}`);
        }
      }
      for (const { to, byField } of edgesOf(n)) if (byField) Autowired(`n${to}`)(Node.prototype, `n${to}`);
      return {
        position,
        bean: {
          class: Node,
          name: `n${n}`,
          inject: edgesOf(n).flatMap(({ to, byField }) => (byField ? [] : [`n${to}`])),
        },
      };
    });
    return { events, edgesOf, beans: beans.sort((a, b) => a.position - b.position).map(({ bean }) => bean) };
  }

  it('builds each singleton once, after its dependencies, and closes it before them', async () => {
    await fc.assert(
      fc.asyncProperty(nodes, async (graph) => {
        const { events, edgesOf, beans } = define(graph, true);
        await (await ApplicationContext.create({ beans })).close();
        expect([events.length, new Set(events).size]).toEqual([graph.length * 3, graph.length * 3]);
        for (const n of graph.keys()) {
          for (const { to } of edgesOf(n)) {
            expect(events.indexOf(`start ${to}`)).toBeLessThan(events.indexOf(`build ${n}`));
            expect(events.indexOf(`close ${n}`)).toBeLessThan(events.indexOf(`close ${to}`));
          }
        }
      }),
      { seed: 3, numRuns: 200 },
    );
  });

  it('is fully wired unless constructors form a cycle, and is refused if they do', async () => {
    await fc.assert(
      fc.asyncProperty(nodes, async (graph) => {
        const { events, edgesOf, beans } = define(graph, false);
        const needs = (n) => edgesOf(n).flatMap(({ to, byField }) => (byField ? [] : [to]));
        const buildable = new Set();
        graph.forEach(() => graph.forEach((_, n) => needs(n).every((to) => buildable.has(to)) && buildable.add(n)));
        if (buildable.size < graph.length) {
          expect([new Set(codes(await failure({ beans }))), events]).toEqual([new Set(['DEPENDENCY_CYCLE']), []]);
          return;
        }
        const context = await ApplicationContext.create({ beans });
        for (const n of graph.keys()) {
          const bean = context.getBean<any>(`n${n}`);
          for (const { to, byField } of edgesOf(n))
            expect(byField ? [bean[`n${to}`]] : bean.args).toContain(context.getBean(`n${to}`));
          for (const to of needs(n)) expect(events.indexOf(`start ${to}`)).toBeLessThan(events.indexOf(`start ${n}`));
        }
        expect([events.length, new Set(events).size]).toEqual([graph.length * 2, graph.length * 2]);
      }),
      { seed: 3, numRuns: 300 },
    );
  });
});
