import {
  ApplicationEventPublisher,
  Bean,
  Component,
  Configuration,
  EventListener,
  Lazy,
  Order,
  PostConstruct,
  Scope,
} from '@mini/core';
import { setTimeout } from 'node:timers/promises';
import { beforeEach, describe, expect, it } from 'vitest';
import { aspect, WEAVINGS } from '../aop/support.js';
import { failure, recordingLogger, start } from '../support/context.js';
import { mini, node, service, writeFiles } from '../support/disk.js';

class Placed {
  constructor(readonly item = 'tea') {}
}
class RushPlaced extends Placed {}
class Cancelled {}
interface Vague {
  item: string;
}

let heard: unknown[];
beforeEach(() => void (heard = []));

async function publishing(beans: any[], options = {}) {
  const context = await start({ beans, ...options });
  const events = context.getBean(ApplicationEventPublisher);
  return { context, publish: (event) => events.publishEvent(event) };
}

class Audit {
  @EventListener(Placed)
  placed(event) {
    heard.push(`placed ${event.item}`);
  }
}

describe('a listener', () => {
  it('gets the events of its classes and their subclasses, once each', async () => {
    class Listeners {
      @EventListener()
      byType(_event: RushPlaced) {
        heard.push('rush');
      }
      @EventListener(Placed, Cancelled)
      @EventListener(RushPlaced)
      any(event) {
        heard.push(event.constructor.name);
      }
    }
    const { publish } = await publishing([Listeners]);
    for (const event of [new Placed(), new RushPlaced(), new Cancelled(), new Date()]) await publish(event);
    expect(heard).toEqual(['Placed', 'rush', 'RushPlaced', 'Cancelled']);
  });

  it("runs after the one before it has ended, by its method's order or else its bean's", async () => {
    @Order(2)
    class Slow {
      @EventListener(Placed)
      async second() {
        await setTimeout(5);
        heard.push('second');
      }
      @EventListener(Placed)
      @Order(1)
      async first() {
        await setTimeout(15);
        heard.push('first');
      }
    }
    await (await publishing([Audit, Slow])).publish(new Placed());
    expect(heard).toEqual(['first', 'second', 'placed tea']);
  });

  it('gives its error to the publisher, and the later ones do not run', async () => {
    const error = new Error('refused');
    class Refuser {
      @EventListener(Placed)
      refuse() {
        throw error;
      }
    }
    await expect((await publishing([Refuser, Audit])).publish(new Placed())).rejects.toBe(error);
    expect(heard).toEqual([]);
  });

  it.each(WEAVINGS)("runs through its aspects in the publisher's request, under %s weaving", async (weaving) => {
    const { records, bean } = recordingLogger('info');
    const properties = { ...aspect('logging', { pointcut: 'within(*..Audit)' }), 'aop.weaving': weaving };
    const { context, publish } = await publishing([Audit, bean], { properties });
    await context.runInRequest(() => publish(new Placed()), 'r1');
    expect(records).toMatchObject([{ signature: 'Audit.placed', args: [{ item: 'tea' }], requestId: 'r1' }]);
  });

  it('is built as its scope says', async () => {
    class Counter {
      count = 0;
      @EventListener(Placed)
      on() {
        heard.push(`${this.constructor.name} ${++this.count}`);
      }
    }
    @Scope('request')
    class PerRequest extends Counter {}
    @Scope('prototype')
    class PerEvent extends Counter {}
    @Lazy()
    class Late extends Counter {}
    const { context, publish } = await publishing([PerRequest, PerEvent, Late]);
    await context.runInRequest(() => publish(new Placed()).then(() => publish(new Placed())));
    await context.runInRequest(() => publish(new Placed()));
    expect(heard.join()).toBe(
      'PerRequest 1,PerEvent 1,Late 1,PerRequest 2,PerEvent 1,Late 2,PerRequest 1,PerEvent 1,Late 3',
    );
  });

  it('is replaced by an override that names another class', async () => {
    class Narrow extends Audit {
      @EventListener(RushPlaced)
      override placed(event) {
        heard.push(`narrow ${event.item}`);
      }
    }
    const { publish } = await publishing([Narrow]);
    await publish(new Placed());
    await publish(new RushPlaced('jam'));
    expect(heard).toEqual(['narrow jam']);
  });

  it('hears an event from start-up, though it depends on the publisher', async () => {
    @Component()
    class Seeder {
      constructor(readonly events: ApplicationEventPublisher) {}
      @PostConstruct()
      async seed() {
        await this.events.publishEvent(new Placed('seed'));
      }
    }
    @Component()
    class Dependent extends Audit {
      constructor(readonly seeder: Seeder) {
        super();
      }
    }
    await start({ beans: [Dependent, Seeder] });
    expect(heard).toEqual(['placed seed']);
  });

  it('runs once, though a factory hands its bean on', async () => {
    const alias = { provide: Audit, name: 'alias', factory: (audit) => audit, inject: ['audit'] };
    await (await publishing([Audit, alias])).publish(new Placed());
    expect(heard).toEqual(['placed tea']);
  });

  it("may be a factory's bean, and a fake without the method is left out", async () => {
    const factory = { provide: Audit, factory: () => new Audit() };
    await (await publishing([factory])).publish(new Placed());
    await (await publishing([Audit], { overrides: [{ provide: Audit, value: {} }] })).publish(new Placed('jam'));
    expect(heard).toEqual(['placed tea']);
  });
});

it.each([['order.placed'], [Placed], [undefined], [Promise.resolve(new Placed())]])(
  'refuses to publish %s',
  async (event) => {
    await expect((await publishing([Audit])).publish(event)).rejects.toThrow('takes an instance of a class');
  },
);

describe('start-up', () => {
  it('names each listener whose class of event is not known', async () => {
    class Unknown {
      @EventListener()
      bare() {}
      @EventListener()
      byInterface(_event: Vague) {}
      @EventListener(undefined as never)
      circular() {}
      @EventListener('order.placed' as never)
      byName() {}
      @EventListener(Placed)
      *lazily() {}
    }
    const { problems } = await failure({ beans: [Unknown] });
    expect(problems.map(({ code, place }) => `${code} ${place}`)).toEqual([
      'INVALID_BEAN Unknown.lazily()',
      'UNKNOWN_TYPE Unknown.bare()',
      'UNKNOWN_TYPE Unknown.byInterface()',
      'UNDEFINED_TYPE Unknown.circular()',
      'UNKNOWN_TYPE Unknown.byName()',
    ]);
  });

  it('refuses a listener whose class its factory does not declare', async () => {
    @Configuration()
    class Beans {
      @Bean()
      audit(): object {
        return new Audit();
      }
    }
    expect((await failure({ beans: [Beans] })).message).toMatch(/placed\(\) would never run[^]*provides: Audit/);
  });

  it('says that the decorator must be called', () => {
    expect(() => (EventListener as any)(Audit.prototype, 'placed', {})).toThrow('@EventListener must be called');
  });
});

describe('in plain JavaScript', () => {
  const root = writeFiles({
    'application.properties': 'scanPackage=shop\nreport.cron=0 6 * * *',
    'shop/mail.js': `${service('Mail', 'send({ item }) { console.log(item); } sweep() {} report() {} rest() {}')}
      import { EventListener, Scheduled } from '@mini/core';
      export class Placed { item = 'tea'; }
      EventListener(Placed)(Mail.prototype, 'send');
      Scheduled({ every: '5m', initialDelay: '1s' })(Mail.prototype, 'sweep');
      Scheduled({ cron: '\${report.cron}', zone: 'UTC' })(Mail.prototype, 'report');
      Scheduled({ cron: '-' })(Mail.prototype, 'rest');`,
    'main.js': `import { ApplicationContext, ApplicationEventPublisher } from '@mini/core';
      import { Placed } from './shop/mail.js';
      const context = await ApplicationContext.create();
      await context.getBean(ApplicationEventPublisher).publishEvent(new Placed());
      await context.close();`,
  });

  it('publishes, and closing leaves no timer behind', async () => {
    expect(await node(['main.js'], root)).toEqual({ status: 0, stdout: 'tea\n', stderr: '' });
  });

  it('is listed by mini inspect', async () => {
    expect((await mini(['inspect', root])).stdout).toContain(`Jobs
  shop.Mail.sweep()   every 300000 ms, after 1000 ms
  shop.Mail.report()  cron "0 6 * * *" in UTC
  shop.Mail.rest()    off

Listeners
  shop.Mail.send()  Placed
`);
    expect(JSON.parse((await mini(['inspect', root, '--json'])).stdout)).toMatchObject({
      jobs: [{ method: 'shop.Mail.sweep()', schedules: [{ every: 300_000 }] }, { schedules: [{ zone: 'UTC' }] }, {}],
      listeners: [{ method: 'shop.Mail.send()', events: ['Placed'] }],
    });
  });
});
