import { Aspect, Before } from '@mini/aop';
import { ApplicationContext, defineAnnotation, PostConstruct } from '@mini/core';
import { describe, expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';

describe.each(['proxy', 'inline'])('which methods get advice, under %s weaving', (weaving) => {
  /** A context whose one aspect keeps the join point of each call. */
  async function application(beans, pointcut = 'execution(* *(..))') {
    const calls: any[] = [];
    class Witness {
      before(call) {
        calls.push(call);
      }
    }
    const properties = { 'aop.weaving': weaving, 'aspect.w.pointcut': pointcut, 'aspect.w.class': 'witness' };
    return { calls, context: await start({ beans: [...beans, Witness, recordingLogger().bean], properties }) };
  }

  it('leaves out a method that overrides a lifecycle method', async () => {
    class Base {
      @PostConstruct() open() {}
    }
    class Pool extends Base {
      override open() {}
      take() {}
    }
    const { calls, context } = await application([Pool]);
    context.getBean(Pool).open();
    context.getBean(Pool).take();
    expect(calls.map(({ methodName }) => methodName)).toEqual(['take']);
  });

  it('leaves out a buffer', async () => {
    const { calls, context } = await application([{ provide: 'key', factory: () => Buffer.from('key') }]);
    const key = context.getBean<Buffer>('key');
    expect([ArrayBuffer.isView(key), key.toString('hex'), calls]).toEqual([true, '6b6579', []]);
  });

  it.each(['singleton', 'prototype'])('advises a %s bean once where a factory hands it on', async (scope) => {
    class Mailer {
      send() {}
    }
    const { calls, context } = await application([
      { class: Mailer, scope },
      { provide: 'alias', factory: (context) => context.getBean('mailer'), inject: [ApplicationContext], scope },
    ]);
    context.getBean<Mailer>('alias').send();
    expect(calls).toHaveLength(1);
  });

  it('matches each object of a factory on its own, where only some have an async method', async () => {
    const jobs = [{ run() {} }, { async run() {} }];
    const factory = { provide: 'job', scope: 'prototype', factory: () => jobs.shift() };
    const { calls, context } = await application([factory], 'execution(async * *(..))');
    context.getBean<any>('job').run();
    expect(calls).toHaveLength(0);
    await context.getBean<any>('job').run();
    expect(calls).toHaveLength(1);
  });

  it('gives advice the annotation of the method that was overridden', async () => {
    const Role = defineAnnotation<string>('matching.Role');
    class Base {
      @Role('admin') erase() {}
    }
    class Users extends Base {
      override erase() {}
    }
    const { calls, context } = await application([Users]);
    context.getBean(Users).erase();
    expect(calls[0].annotation(Role)).toBe('admin');
  });
});

class Orders {
  place() {}
}

it('runs a method that overrides advice as that advice', async () => {
  class Lenient {
    @Before('within(Orders)') check() {}
  }
  @Aspect()
  class Strict extends Lenient {
    override check() {
      throw new Error('refused');
    }
  }
  const orders = (await start({ beans: [Orders, Strict] })).getBean(Orders);
  expect(() => orders.place()).toThrow('refused');
});

it('stops advice that reaches what it advises through the context', async () => {
  class Again {
    constructor(readonly context) {}
    before() {
      this.context.getBean(Orders).place();
    }
  }
  const context = await start({
    beans: [Orders, { class: Again, inject: [ApplicationContext] }],
    properties: { 'aspect.a.pointcut': 'within(Orders)', 'aspect.a.class': 'again' },
  });
  expect(() => context.getBean(Orders).place()).toThrow('keeps calling Orders.place');
});

it('refuses an unknown class under aop.strict only where it looks like a misspelling', async () => {
  const { records, bean } = recordingLogger();
  const naming = (name: string) => ({
    beans: [Orders, bean],
    properties: {
      'aop.strict': true,
      'aspect.a.pointcut': `within(Orders) && args(${name})`,
      'aspect.a.use': 'timing',
    },
  });
  await start(naming('LibraryRequest'));
  expect(records).toMatchObject([{ code: 'CLASS_NOT_FOUND' }]);
  expect(codes(await failure(naming('Ordres')))).toEqual(['CLASS_NOT_FOUND']);
});
