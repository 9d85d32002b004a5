import { Autowired, Bean, Configuration, Order, Profile, Service, token } from '@mini/core';
import { expect, it } from 'vitest';
import { codes, failure, start } from '../support/context.js';

it('keeps an override at the place in a list that the replaced bean had', async () => {
  const Step = token<object>('Step');
  @Service({ provides: Step })
  @Order(2)
  class Ship {}
  @Service({ provides: Step })
  @Order(1)
  class Pay {}
  const fake = {};
  const context = await start({ beans: [Ship, Pay], overrides: [{ provide: Pay, value: fake }] });
  expect(context.getBeans(Step).indexOf(fake)).toBe(0);
});

it("switches off a configuration's beans with it", async () => {
  @Configuration()
  @Profile('prod')
  class Cloud {
    @Bean() bucket() {
      return 'bucket';
    }
  }
  const context = await start({ beans: [Cloud] });
  expect(() => context.getBean('bucket')).toThrow('only in the profile "prod"');
});

it("gives each extension's post-processor what the one before it returned", async () => {
  const wrapping = (name) => ({ name, setUp: () => ({ postProcessor: () => (instance) => ({ [name]: instance }) }) });
  class Clock {}
  const context = await start({ beans: [Clock], extensions: [wrapping('first'), wrapping('second')] });
  expect(context.getBean(Clock)).toEqual({ second: { first: expect.any(Clock) } });
});

it("has a stand-in's fluent method return the stand-in, so that no request's bean is kept", async () => {
  class Basket {
    add() {
      return this;
    }
  }
  class Shop {
    @Autowired(Basket) basket!: Basket;
  }
  const context = await start({ beans: [{ class: Basket, scope: 'request' }, Shop] });
  const { basket } = context.getBean(Shop);
  expect(context.runInRequest(() => basket.add() === basket)).toBe(true);
});

it("does not let a field's name choose between two primary beans", async () => {
  const Store = token('Store');
  class Backup {
    @Autowired(Store) disk;
  }
  const stores = ['disk', 'cloud'].map((name) => ({ provide: Store, name, value: {}, primary: true }));
  expect(codes(await failure({ beans: [...stores, Backup] }))).toEqual(['AMBIGUOUS_BEAN']);
});

it('closes a bean that has both dispose methods through the async one alone', async () => {
  const calls: string[] = [];
  const pool = { [Symbol.dispose]: () => calls.push('sync'), [Symbol.asyncDispose]: async () => calls.push('async') };
  await (await start({ beans: [{ provide: 'pool', factory: () => pool }] })).close();
  expect(calls).toEqual(['async']);
});

it('accepts an override that only a later override needs', async () => {
  class Mailer {}
  const overrides = [
    { provide: 'host', value: 'relay' },
    { provide: Mailer, factory: (host) => ({ host }), inject: ['host'] },
  ];
  expect((await start({ beans: [Mailer], overrides })).getBean(Mailer)).toEqual({ host: 'relay' });
});

it('reports every one of many unused overrides', async () => {
  const overrides = Array.from({ length: 2000 }, (_, n) => ({ provide: `fake${n}`, value: n }));
  const { problems } = await failure({ beans: [class Mailer {}], overrides });
  expect(problems.map(({ code, place }) => `${code} ${place}`)).toEqual(
    overrides.map((_, n) => `UNUSED_OVERRIDE overrides[${n}]`),
  );
});

it('mentions tokens where a bean is missing for a field whose type is an interface', async () => {
  interface Mailer {
    send(): void;
  }
  class ByType {
    @Autowired() mailer!: Mailer;
  }
  class ByName {
    @Autowired('mailer') mailer!: Mailer;
  }
  const { problems } = await failure({ beans: [ByType, ByName] });
  expect(problems.map(({ remedy }) => remedy.includes("token<Mailer>('Mailer')"))).toEqual([true, false]);
});
