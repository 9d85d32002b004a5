import { Aspects } from '@mini/aop';
import { Autowired, Bean, Configuration, PostConstruct, Scope, Service } from '@mini/core';
import { types } from 'node:util';
import { describe, expect, it } from 'vitest';
import { failure, start } from '../../support/context.js';
import { writeFiles } from '../../support/disk.js';
import { ALL, Counter, wovenBy } from './woven.js';

describe.each(['proxy', 'inline'] as const)('%s weaving', (weaving) => {
  const { application } = wovenBy(weaving);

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
});
