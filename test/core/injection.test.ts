import {
  ApplicationContext,
  Autowired,
  Bean,
  Component,
  ConditionalOnProperty,
  Configuration,
  defineAnnotation,
  Environment,
  Lazy,
  Order,
  Primary,
  Profile,
  Qualifier,
  Scope,
  Service,
  token,
  Value,
} from '@mini/core';
import { EventEmitter } from 'node:events';
import { describe, expect, expectTypeOf, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../support/context.js';

abstract class Mailer {}
@Service()
class SmtpMailer extends Mailer {}
@Service()
class FileMailer extends Mailer {}
@Service()
class Orders {
  constructor(readonly mailer: Mailer) {}
}

describe('finding the bean to inject', () => {
  it('goes by class, superclass, token and name, in constructors and fields', async () => {
    const Clock = token<{ now(): number }>('Clock');
    @Service({ provides: Clock })
    class FixedClock {
      now() {
        return 7;
      }
    }
    @Service()
    class Shop {
      @Autowired() byType!: SmtpMailer;
      @Autowired('fixedClock') byName: unknown;
      @Autowired() fixedClock: unknown;
      constructor(
        readonly mailer: Mailer,
        @Autowired(Clock) readonly clock: unknown,
      ) {}
    }
    const context = await start({ beans: [Shop, SmtpMailer, FixedClock] });
    const shop = context.getBean(Shop);
    for (const each of [shop.mailer, shop.byType]) expect(each).toBe(context.getBean(SmtpMailer));
    for (const each of [shop.clock, shop.byName, shop.fixedClock]) expect(each).toBe(context.getBean(FixedClock));
    expect(context.getBean(Clock).now()).toBe(7);
    expectTypeOf(context.getBean(Clock)).toEqualTypeOf<{ now(): number }>();
  });

  it('prefers the exact class to a subclass, unless that is primary', async () => {
    class Fancy extends SmtpMailer {}
    expect((await start({ beans: [Fancy, SmtpMailer] })).getBean(SmtpMailer).constructor).toBe(SmtpMailer);
    @Primary()
    class Best extends SmtpMailer {}
    expect((await start({ beans: [Best, SmtpMailer] })).getBean(SmtpMailer).constructor).toBe(Best);
  });

  it('breaks a tie by qualifier, by label, or by the name of the field or parameter', async () => {
    @Qualifier('fast')
    class Fast extends Mailer {}
    @Service()
    class User {
      @Autowired() fileMailer!: Mailer;
      constructor(
        @Qualifier('fast') readonly labelled: Mailer,
        @Qualifier('fileMailer') readonly named: Mailer,
        readonly smtpMailer: Mailer,
      ) {}
    }
    const user = (await start({ beans: [User, Fast, SmtpMailer, FileMailer] })).getBean(User);
    const got = [user.labelled, user.named, user.smtpMailer, user.fileMailer];
    expect(got.map((each) => each.constructor)).toEqual([Fast, FileMailer, SmtpMailer, FileMailer]);
  });

  it('refuses a tie that nothing breaks', async () => {
    expect(codes(await failure({ beans: [Orders, SmtpMailer, FileMailer] }))).toEqual(['AMBIGUOUS_BEAN']);
    const context = await start({ beans: [SmtpMailer, FileMailer] });
    expect(() => context.getBean(Mailer)).toThrow(/2 beans provide one/);
    expect(() => context.getBean('smptMailer')).toThrow(/Did you mean "smtpMailer"/);
  });

  it('sorts lists by @Order, and leaves out the bean that asks', async () => {
    @Order(1)
    class First extends Mailer {}
    @Primary()
    class Fanout extends Mailer {
      @Autowired(Mailer, { all: true }) all!: Mailer[];
      @Autowired(token('None'), { all: true }) none!: unknown[];
    }
    const context = await start({ beans: [SmtpMailer, Fanout, First] });
    expect(context.getBean(Fanout).all.map((each) => each.constructor)).toEqual([First, SmtpMailer]);
    expect(context.getBean(Fanout).none).toEqual([]);
    expect(context.getBeans(Mailer).map((each) => each.constructor)).toEqual([First, SmtpMailer, Fanout]);
  });

  it('lets a primary bean wrap another of its own type', async () => {
    @Primary()
    class Retrying extends Mailer {
      constructor(readonly inner: Mailer) {
        super();
      }
    }
    expect((await start({ beans: [Retrying, SmtpMailer] })).getBean(Retrying).inner).toBeInstanceOf(SmtpMailer);
  });

  it('keeps defaults where an optional bean is absent', async () => {
    @Service()
    class Quiet {
      @Autowired(Mailer, { optional: true }) field: unknown = 'default';
      constructor(
        @Autowired({ optional: true }) readonly mailer: Mailer,
        readonly retries: number = 3,
      ) {}
    }
    expect({ ...(await start({ beans: [Quiet] })).getBean(Quiet) }).toEqual({ field: 'default', retries: 3 });
  });

  it('injects what a superclass declares, but not the options of a built-in superclass', async () => {
    class RushOrders extends Orders {}
    class Bus extends EventEmitter {}
    class Own extends Orders {
      constructor() {
        super('own');
      }
    }
    const context = await start({ beans: [RushOrders, Bus, Own, SmtpMailer] });
    expect(context.getBean(RushOrders).mailer).toBeInstanceOf(SmtpMailer);
    expect(context.getBean(Own).mailer).toBe('own');
    expect(context.getBean(Bus).listenerCount('x')).toBe(0);
  });

  it('offers the context and the environment', async () => {
    @Service()
    class Aware {
      constructor(
        readonly context: ApplicationContext,
        readonly environment: Environment,
      ) {}
    }
    const context = await start({ beans: [Aware] });
    expect(context.getBean(Aware).context).toBe(context);
    expect(context.getBean(Aware).environment).toBe(context.environment);
  });

  it('shares nothing between contexts, and changes no class', async () => {
    const describeClass = () => [Orders, Orders.prototype].map((each) => Object.getOwnPropertyDescriptors(each));
    const before = describeClass();
    const [a, b] = await Promise.all([1, 2].map(() => start({ beans: [Orders, SmtpMailer] })));
    expect(a!.getBean(Orders)).not.toBe(b!.getBean(Orders));
    expect(describeClass()).toEqual(before);
  });
});

describe('plain JavaScript', () => {
  class Repo {
    constructor(readonly url) {}
  }

  it('wires classes, values and factories without decorators', async () => {
    const Size = token<number>('Size');
    const context = await start({
      beans: [
        { provide: 'url', value: 'db://x' },
        { provide: Size, factory: async (repo) => repo.url.length, inject: [Repo] },
        { class: Repo, inject: ['url'], name: 'main' },
        { provide: 'zero', value: 0 },
      ],
    });
    expect([context.getBean(Size), context.getBean<Repo>('main').url, context.getBean('zero')]).toEqual([
      6,
      'db://x',
      0,
    ]);
  });

  it('collects several values under one token', async () => {
    const Plugin = token<number>('Plugin');
    const context = await start({ beans: [1, 2, 3].map((value) => ({ provide: Plugin, value })) });
    expect(context.getBeans(Plugin)).toEqual([1, 2, 3]);
  });

  it.each([
    ['no inject list', Repo, 'UNKNOWN_TYPE'],
    ['an inherited constructor', class Sub extends Repo {}, 'UNKNOWN_TYPE'],
    ['a factory without a list', { provide: 'a', factory: (x) => x }, 'UNKNOWN_TYPE'],
    ['a short list', { provide: 'a', factory: (x, y) => [x, y], inject: [Environment] }, 'UNKNOWN_TYPE'],
    ['undefined in the list', { class: Repo, inject: [undefined] }, 'UNDEFINED_TYPE'],
    ['a factory that returns nothing', { provide: 'a', factory: () => {} }, 'BEAN_FAILED'],
    ['an undefined value', { provide: 'a', value: undefined }, 'INVALID_BEAN'],
    ["Nest's spelling", { provide: 'a', useValue: 1 }, 'INVALID_BEAN'],
    ['undefined itself', undefined, 'INVALID_BEAN'],
  ])('never injects undefined: %s', async (_, bean: any, code) => {
    expect(codes(await failure({ beans: [bean] }))).toEqual([code]);
  });
});

describe('mistakes that only a type checker would see', () => {
  it.each([
    [() => Primary(class {} as never), '@Primary must be called'],
    [() => Service()(defineAnnotation<unknown>('Audited')(class {})), '@Audited must be called'],
    [() => Service({ scope: 'prototype' } as never), '@Service has no option "scope"'],
    [() => Service(token('Mailer') as never), 'takes a token only as one of its options'],
    [() => Autowired({ required: false } as never), '@Autowired has no option "required"'],
  ])('are refused where they stand: %#', (decorate, message) => expect(decorate).toThrow(message));

  it('stop start-up', async () => {
    expect(codes(await failure({ beans: [{ class: Orders, inject: Mailer as never }] }))).toEqual(['INVALID_BEAN']);
    expect(codes(await failure({ beans: Orders as never }))).toEqual(['INVALID_VALUE']);
  });
});

describe('what a declaration implies', () => {
  it('requires a parameter that follows one with a default', async () => {
    class Report {
      constructor(
        readonly pages = 1,
        readonly mailer,
      ) {}
    }
    expect((await failure({ beans: [Report] })).problems).toMatchObject([
      { code: 'UNKNOWN_TYPE', message: expect.stringContaining('constructor parameter 2') },
    ]);
  });

  it('takes the options of every stereotype on a class', async () => {
    @Component()
    @Service('named')
    class Both {}
    expect((await start({ beans: [Both] })).getBean('named')).toBeInstanceOf(Both);
  });

  it('fills an array with every bean of the class, in order, with a qualifier too', async () => {
    @Order(2)
    class Fast extends Mailer {}
    @Order(1)
    @Qualifier('fast')
    class Faster extends Mailer {}
    class Sender {
      @Autowired(Mailer) @Qualifier('fast') mailers!: Mailer[];
    }
    const { mailers } = (await start({ beans: [Sender, Fast, Faster, SmtpMailer] })).getBean(Sender);
    expect(mailers.map((mailer) => mailer.constructor)).toEqual([Faster, Fast]);
  });
});

describe('@Configuration', () => {
  it('lets async methods call each other side by side, and still finds a cycle', async () => {
    let pools = 0;
    @Configuration()
    class Setup {
      @Bean() async app() {
        return Promise.all([this.reader(), this.writer()]);
      }
      @Bean() async reader() {
        return { pool: await this.pool() };
      }
      @Bean() async writer() {
        return { pool: await this.pool() };
      }
      @Bean() pool(): Promise<object> {
        return Promise.resolve({ id: ++pools });
      }
    }
    expect((await start({ beans: [Setup] })).getBean('app')).toEqual([{ pool: { id: 1 } }, { pool: { id: 1 } }]);
    @Configuration()
    class Circular extends Setup {
      @Bean() override async pool() {
        return this.reader();
      }
    }
    expect(codes(await failure({ beans: [Circular] }))).toEqual(['DEPENDENCY_CYCLE']);
  });

  it("passes a caller's arguments to a prototype's method", async () => {
    @Configuration()
    class Setup {
      @Bean() @Scope('prototype') queue(name = 'default') {
        return { name };
      }
      @Bean() mail() {
        return this.queue('mail');
      }
    }
    const context = await start({ beans: [Setup] });
    expect([context.getBean('mail'), context.getBean('queue')]).toEqual([{ name: 'mail' }, { name: 'default' }]);
  });

  it('refuses a product whose injected fields its declared type lacks', async () => {
    class Logged extends Mailer {
      @Autowired() environment!: Environment;
    }
    const error = await failure({ beans: [{ provide: Mailer, factory: () => new Logged() }] });
    expect(error.message).toContain('@Bean({ provides: Logged })');
    @Configuration()
    class Setup {
      @Bean({ provides: Logged }) mailer(): Mailer {
        return new Logged();
      }
    }
    expect((await start({ beans: [Setup] })).getBean(Logged).environment).toBeInstanceOf(Environment);
  });

  class Pool {}
  class Client {
    constructor(readonly pool) {}
  }

  it('awaits factories, injects their parameters, and gives one bean to methods that call each other', async () => {
    let pools = 0;
    @Configuration()
    class Setup {
      #suffix = '!';
      @Bean({ provides: Client })
      async client() {
        return new Client(await this.pool());
      }
      @Bean({ provides: Pool })
      async pool() {
        await new Promise(setImmediate);
        pools++;
        return new Pool();
      }
      @Bean('greeting')
      text(pool: Pool): string {
        return pool.constructor.name + this.#suffix;
      }
      @Bean()
      @Scope('prototype')
      mailer(): Mailer {
        return new SmtpMailer();
      }
    }
    const context = await start({ beans: [Setup] });
    expect(context.getBean(Client).pool).toBe(context.getBean(Pool));
    expect([pools, context.getBean('greeting')]).toEqual([1, 'Pool!']);
    expect(context.getBean(Mailer)).not.toBe(context.getBean(Mailer));
  });

  it('says that an async factory needs "provides" to have a type', async () => {
    @Configuration()
    class Setup {
      @Bean()
      async mailer(): Promise<Mailer> {
        return new SmtpMailer();
      }
    }
    expect((await failure({ beans: [Setup, Orders] })).message).toContain('@Bean({ provides: Mailer })');
  });
});

describe('conditions', () => {
  it.each([
    ['prod', ['prod'], true],
    ['prod', [], false],
    ['default', [], true],
    ['!prod', ['dev'], true],
    ['prod & (eu | us)', ['prod', 'us'], true],
    ['prod & !(eu | us)', ['prod', 'us'], false],
  ])('@Profile(%j) under %j is %s', async (expression, profiles, active) => {
    @Profile(expression)
    class Maybe {}
    expect((await start({ beans: [Maybe], profiles })).getBeans(Maybe)).toHaveLength(Number(active));
  });

  it.each([
    [{}, 'yes', true],
    [{}, 'false', false],
    [{}, undefined, false],
    [{ matchIfMissing: true }, undefined, true],
    [{ havingValue: 'smtp' }, 'SMTP', true],
    [{ havingValue: 'smtp' }, 'file', false],
  ])('@ConditionalOnProperty(%j) with %j is %s', async (options, mail, active) => {
    @ConditionalOnProperty('mail', options)
    class Maybe {}
    expect((await start({ beans: [Maybe], properties: { mail } })).getBeans(Maybe)).toHaveLength(Number(active));
  });

  it('refuses a profile expression that it cannot read', async () => {
    @Profile('a & b | c')
    class Maybe {}
    expect(codes(await failure({ beans: [Maybe] }))).toEqual(['INVALID_BEAN']);
  });
});

describe('lazy beans', () => {
  it('are built on first use, and afresh after a failure', async () => {
    let attempts = 0;
    @Lazy()
    class Heavy {
      #ready = true;
      constructor() {
        if (++attempts === 1) throw new Error('not yet');
      }
      isReady() {
        return this.#ready;
      }
    }
    @Component()
    class User {
      constructor(@Lazy() readonly heavy: Heavy) {}
    }
    const { heavy } = (await start({ beans: [Heavy, User] })).getBean(User);
    expect(attempts).toBe(0);
    expect(() => heavy.isReady()).toThrow(/not yet/);
    expect([heavy.isReady(), heavy.isReady(), attempts]).toEqual([true, true, 2]);
  });
});

describe('overrides', () => {
  it('replaces what a class provides, not the beans that share its superclass', async () => {
    const Bus = token('Bus');
    @Service({ provides: Bus })
    class RealBus {}
    class Clock extends EventEmitter {}
    class Queue extends EventEmitter {}
    @Service({ provides: Bus })
    class FakeBus extends EventEmitter {}
    const context = await start({ beans: [RealBus, Clock], overrides: [FakeBus] });
    expect([context.getBean(Bus), context.getBean(Clock)]).toEqual([expect.any(FakeBus), expect.any(Clock)]);
    const error = await failure({ beans: [Clock, Queue], overrides: [class Fake extends EventEmitter {}] });
    expect(codes(error)).toEqual(['AMBIGUOUS_BEAN']);
  });

  it('keeps the scope of the bean that it replaces', async () => {
    @Scope('prototype')
    class Cart {}
    const context = await start({ beans: [Cart], overrides: [class FakeCart extends Cart {}] });
    expect(context.getBean(Cart)).not.toBe(context.getBean(Cart));
  });

  class FakeMailer extends Mailer {}
  const fake = new FakeMailer();

  it.each([
    ['class', { provide: SmtpMailer, value: fake }],
    ['superclass', { provide: Mailer, factory: () => fake }],
    ['name', { class: FakeMailer, name: 'smtpMailer' }],
    ['bare class', FakeMailer],
  ])('replace a bean by %s, under its name and keys', async (_, override) => {
    const context = await start({ beans: [Orders, SmtpMailer], overrides: [override] });
    const { mailer } = context.getBean(Orders);
    expect(mailer).toBeInstanceOf(FakeMailer);
    expect(context.getBean('smtpMailer')).toBe(mailer);
    expect(context.getBeans(Mailer)).toHaveLength(1);
  });

  it('make the needs of the replaced bean irrelevant', async () => {
    class Unwired {
      constructor(readonly unknown) {}
    }
    const overrides = [Orders, Unwired].map((provide) => ({ provide, value: fake }));
    expect((await start({ beans: [Orders, Unwired], overrides })).getBean(Orders)).toBe(fake);
  });

  it('are refused where they replace nothing', async () => {
    const error = await failure({ beans: [SmtpMailer], overrides: [{ provide: 'smptMailer', value: fake }] });
    expect(error.message).toMatch(/UNUSED_OVERRIDE.*Did you mean "smtpMailer"/s);
  });
});

it('explains a decorator that is not called, or that stands in the wrong place', () => {
  expect(() => Service(Orders as never)).toThrow('write @Service()');
  expect(() => (Autowired as Function)(Orders.prototype, 'field', undefined)).toThrow('write @Autowired()');
  expect(() => Bean()(Orders)).toThrow('@Bean cannot stand on "Orders"');
});

it("warns of a decorator on a setter's parameter, where nothing is injected", async () => {
  class Mailer {}
  class Orders {
    setMailer(@Autowired() _mailer: Mailer) {}
    setPort(@Value('${port:25}') _port: number) {}
    @Bean() sender(@Autowired() mailer: Mailer): object {
      return { mailer };
    }
  }
  const { records, bean } = recordingLogger('warn');
  await start({ beans: [Mailer, Orders, bean] });
  expect(records.map(({ msg }) => msg.split(':')[0])).toEqual(['Orders.setMailer()', 'Orders.setPort()']);
});
