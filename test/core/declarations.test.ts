import {
  Bean,
  Configuration,
  ConfigurationProperties,
  defineAnnotation,
  Lazy,
  Order,
  PostConstruct,
  PreDestroy,
  Primary,
  Profile,
  Qualifier,
  reflect,
  Scope,
  Service,
  token,
  Value,
} from '@mini/core';
import { EventEmitter } from 'node:events';
import { inherits } from 'node:util';
import { runInThisContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { failure, start } from '../support/context.js';

it.each<[string, Function]>([
  ...Object.entries({
    Bean,
    ConfigurationProperties,
    Lazy,
    Order,
    PostConstruct,
    PreDestroy,
    Primary,
    Profile,
    Qualifier,
    Scope,
    Value,
  }),
  ['Value', (options) => Value('${a}', options)],
  ['ConfigurationProperties', (options) => ConfigurationProperties('a', options)],
  ['defineAnnotation', (options) => defineAnnotation('acme.A', options)],
])('%s refuses an option that it does not have', (name, decorator) => {
  expect(() => decorator({ colour: 1 })).toThrow(`${name} has no option "colour"`);
});

it('builds the beans of a @Lazy configuration only when they are needed', async () => {
  const built: string[] = [];
  @Configuration()
  @Lazy()
  class Reports {
    @Bean() monthly() {
      return built.push('monthly');
    }
  }
  const context = await start({ beans: [Reports] });
  expect(built).toEqual([]);
  context.getBean('monthly');
  expect(built).toEqual(['monthly']);
});

it('keeps an override primary where the bean that it replaces was', async () => {
  const Store = token<string>('Store');
  const context = await start({
    beans: [
      { provide: Store, name: 'disk', value: 'disk' },
      { provide: Store, name: 'cloud', value: 'cloud', primary: true },
    ],
    overrides: [{ provide: 'cloud', value: 'fake' }],
  });
  expect(context.getBean(Store)).toBe('fake');
});

describe("a subclass's constructor", () => {
  class Database {}
  @Service({ inject: [Database] })
  class Base {
    constructor(readonly database?: unknown) {}
  }
  // From text, so that no compiler takes the comments out.
  const subclass = (body) => runInThisContext(`(Base) => class Sub extends Base { ${body} }`)(Base);

  it.each([
    '/* constructor() { super(database); } */',
    'help = "constructor() { super(1) }";',
    'make() { return class extends Map { constructor() { super([]); } }; }',
    'copy = () => new this.constructor(1); static constructor(a) {}',
    'constructor(...all) { /* super(1) */ super(/* all of them */ ...all); }',
  ])("gets its parent's arguments with %s", async (body) => {
    const Sub = subclass(body);
    expect((await start({ beans: [Database, Sub] })).getBean<Base>(Sub).database).toBeInstanceOf(Database);
  });

  it.each(['constructor() { super("own"); }', '"constructor"() { super /* its */ ("own"); }'])(
    'needs none of them with %s',
    async (body) => expect((await start({ beans: [subclass(body)] })).getBean(Base).database).toBe('own'),
  );

  it('is asked about a parameter that follows a default, whatever stands in a comment', async () => {
    const { message } = await failure({ beans: [subclass('constructor(/* :) */ a = 1, b) { super(); }')] });
    expect(message).toContain('constructor parameter 2');
    expect(message).toContain('node --import @oxc-node/core/register');
  });
});

describe('reflect', () => {
  const methodsOf = (type) =>
    Object.fromEntries(reflect(type).methods.map(({ name, declaredBy }) => [name, declaredBy]));

  it('finds a superclass whose constructor property a mixin has overwritten', () => {
    class Commander {
      get() {}
    }
    class Client extends Commander {}
    Commander.prototype.constructor = EventEmitter;
    expect(reflect(Client).lineage).toEqual([Client, Commander]);
    expect(methodsOf(Client)).toEqual({ get: Commander });
  });

  it('finds methods on a prototype that has no class, and through util.inherits', () => {
    function Client() {}
    function Base() {}
    Base.prototype = Object.create({ query() {} }, { constructor: { value: Base } });
    inherits(Client, Base);
    expect(methodsOf(Client)).toEqual({ query: Base });
  });

  it('counts a method as async where its emitted return type is Promise', () => {
    const Logged = defineAnnotation('acme.Logged');
    class Orders {
      @Logged() place(): Promise<void> {
        return Promise.resolve();
      }
      @Logged() count(): number {
        return 0;
      }
    }
    expect(reflect(Orders).methods.map(({ isAsync }) => isAsync)).toEqual([true, false]);
  });
});
