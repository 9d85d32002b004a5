import { ApplicationContext } from '@mini/core';
import { EventEmitter } from 'node:events';
import { describe, expect, it, vi } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';
import { attached, command, jsonLines, profiled, useOwnTemporaryFolder, watched } from '../../support/live.js';
import { route, serve } from '../../web/server.js';

useOwnTemporaryFolder();

const EVERYTHING = 'execution(* *(..))';
const signatures = (records) => records.map(({ signature }) => signature);
const timedBy = (weaving, pointcut = EVERYTHING) => ({
  'aop.weaving': weaving,
  'aspect.time.pointcut': pointcut,
  'aspect.time.use': 'timing',
});

async function live(beans, properties = {}) {
  const { records, bean } = recordingLogger();
  const context = await start({ beans: [...beans, bean], properties: { 'aop.live': true, ...properties } });
  return { records, context, get: (ref): any => context.getBean(ref) };
}

describe.each([
  ['no aspect', {}],
  ['a proxy', timedBy('proxy')],
  ['a proxy that advises other methods', timedBy('proxy', 'execution(* other(..))')],
  ['inline advice', timedBy('inline')],
])('a bean with %s', (_, properties) => {
  class Base {
    count() {
      return 5;
    }
  }
  class Stock extends Base {
    #taken = 0;
    async take(amount) {
      this.#taken += amount;
      return this.count() - this.#taken;
    }
    self() {
      return this;
    }
    other() {}
  }

  it.each([
    ['a class', { class: Stock }],
    ['a prototype', { class: Stock, scope: 'prototype' }],
    ['a lazy class', { class: Stock, lazy: true }],
    ['a factory', { provide: Stock, factory: () => new Stock() }],
  ])('from %s is watched as a tree, works as before, and is left as it was', async (_how, registration) => {
    const { get, records } = await live([registration], properties);
    const stock = get(Stock);
    const describeAll = () => [Base.prototype, Stock.prototype, stock].map(Object.getOwnPropertyDescriptors);
    const before = describeAll();
    const watch = await attached(['watch', EVERYTHING, '--json']);
    expect([await stock.take(2), stock.self() === stock, await new Stock().take(1)]).toEqual([3, true, 4]);
    const { stdout, stderr, status } = await watch.stop();

    expect(jsonLines(stdout).slice(0, 4)).toMatchObject([
      { level: 30, msg: 'Stock.take', signature: 'Stock.take', args: [2], depth: 0, phase: 'start' },
      { signature: 'Stock.count', depth: 1, phase: 'start' },
      { signature: 'Stock.count', result: 5, depth: 1, phase: 'end' },
      { signature: 'Stock.take', args: [2], result: 3, depth: 0, phase: 'end', durationMs: expect.any(Number) },
    ]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^Attached to 4 methods .*\nSaw 3 calls. Detached/)]);
    expect([describeAll(), stock.self() === stock, records]).toEqual([before, true, []]);
  });

  it('is watched once it is hot', async () => {
    const stock = (await live([Stock], properties)).get(Stock);
    for (let call = 0; call < 2000; call++) stock.count();
    expect(await profiled(() => stock.count())).toMatchObject({ 'Stock.count': { count: 1 } });
  });

  it('that is an object literal keeps handing out the bean, and not the bare object', async () => {
    const factory = () => ({
      self() {
        return Promise.resolve(this);
      },
      other() {},
    });
    const made = (await live([{ provide: 'made', factory }], properties)).get('made');
    const records = await watched(EVERYTHING, async () => expect(await made.self()).toBe(made));
    expect([signatures(records), (await made.self()) === made]).toEqual([['made.self'], true]);
  });
});

it('tells apart two beans of one class, and a bean from that of its subclass', async () => {
  class Shelf {
    fill(_item) {}
  }
  class Fridge extends Shelf {
    override fill(item) {
      super.fill(item);
    }
  }
  const { get } = await live([{ class: Shelf, name: 'top' }, { class: Shelf, name: 'bottom' }, Fridge]);
  const fillAll = () => ['top', 'bottom', 'fridge'].forEach((name) => get(name).fill(name));
  expect(await watched('bean(top)', fillAll)).toMatchObject([{ args: ['top'] }]);
  expect(signatures(await watched(EVERYTHING, fillAll))).toEqual(['Shelf.fill', 'Shelf.fill', 'Fridge.fill']);
});

it('reaches frozen and bound methods and request beans, and takes named pointcuts and tests of arguments', async () => {
  class Frozen {
    constructor() {
      Object.freeze(this);
    }
    run(_value) {}
  }
  class Bound {
    constructor() {
      this.run = this.run.bind(this);
    }
    run(_value) {}
  }
  class Visit {
    run(_value) {}
  }
  const beans = [Frozen, Bound, { class: Visit, scope: 'request' }];
  const { get, context } = await live(beans, { 'pointcut.runs': 'execution(* run(..))' });
  const runAll = () => [Frozen, Bound, Visit].forEach((type) => [get(type).run(1), get(type).run('text')]);
  expect(await watched('runs() && args(string)', () => context.runInRequest(runAll, 'r1'))).toMatchObject(
    ['Frozen', 'Bound', 'Visit'].map((name) => ({ signature: `${name}.run`, args: ['text'], requestId: 'r1' })),
  );
});

it("watches a library's object without touching its class, and names what it cannot watch", async () => {
  const { get } = await live([
    { provide: 'prices', value: new Map() },
    { provide: 'fixed', value: Object.freeze({ run() {} }) },
    { provide: EventEmitter, factory: () => new EventEmitter(), scope: 'prototype' },
  ]);
  const describeAll = () => [Map.prototype.set, EventEmitter.prototype.emit];
  const before = describeAll();
  const watch = await attached(['watch', 'execution(* set(..)) || execution(* run(..)) || execution(* emit(..))']);
  get('prices').set('tea', 3);
  expect(describeAll()).toEqual(before);
  const { stdout, stderr } = await watch.stop();
  expect(stdout).toContain('→ Map.set("tea", 3)');
  expect(stderr).toMatch(/^2 methods cannot be watched: fixed.run, EventEmitter.emit.*\nAttached to 1 method /);
  expect(await command(['watch', 'bean(fixed)']).ended).toMatchObject({ status: 1, stdout: '' });
});

it('survives beans of the objects that the commands themselves use', async () => {
  const { get } = await live([
    { class: Map, name: 'prices' },
    { class: WeakMap, name: 'owners' },
    { provide: 'clock', value: performance },
  ]);
  const figures = await profiled(() => [get('prices').get('tea'), get('owners').has({}), get('clock').now()]);
  expect(Object.keys(figures).sort()).toEqual(['Map.get', 'WeakMap.has']);
});

it('masks a secret that a failing method has taken out of its argument', async () => {
  class Accounts {
    open(form) {
      const { password } = form;
      delete form.password;
      throw new Error(`${password} is too weak`);
    }
  }
  const { get } = await live([Accounts]);
  const open = () => expect(() => get(Accounts).open({ password: 'hunter2' })).toThrow();
  expect(await watched(EVERYTHING, open, ['--errors'])).toMatchObject([{ err: { message: '*** is too weak' } }]);
});

it('watches a controller, with the id of each request', async () => {
  const { ask } = await serve([route('/', () => 'answer')], { 'aop.live': true });
  const records = await watched(EVERYTHING, () => ask('/', { headers: { 'x-request-id': 'r7' } }));
  expect(records).toMatchObject([{ result: 'answer', requestId: 'r7' }]);
});

it("masks secrets in the process, with the names of every aspect's redact", async () => {
  class Accounts {
    open(_user, password, details) {
      throw new Error(`${password} is too weak for ${details.iban}`);
    }
  }
  const logging = {
    'aspect.log.pointcut': 'within(Accounts)',
    'aspect.log.use': 'logging',
    'aspect.log.redact': 'iban',
  };
  const { get } = await live([Accounts], { ...logging, 'logging.redact': 'pin' });
  const open = () => expect(() => get(Accounts).open('ada', 'hunter2', { iban: 'DE0212', pin: '9911' })).toThrow();
  const records = await watched(EVERYTHING, open);
  expect(records).toMatchObject([
    { level: 40, args: ['ada', '***', { iban: '***', pin: '***' }], err: { message: '*** is too weak for ***' } },
  ]);
  expect(JSON.stringify(records)).not.toMatch(/hunter2|DE0212/);
});

it('leaves a method that the application has replaced meanwhile, and a wrapper that it has kept goes on working', async () => {
  class Clock {
    now() {
      return 1;
    }
  }
  const clock = (await live([Clock])).get(Clock);
  const watch = await attached(['watch', EVERYTHING]);
  const kept = clock.now.bind(clock);
  Clock.prototype.now = () => 2;
  await watch.stop();
  const toJSON = vi.fn();
  expect([clock.now(), kept({ toJSON }), toJSON.mock.calls]).toEqual([2, 1, []]);
});

it('serves every live context of the process, and ends a watch as one closes', async () => {
  class First {
    run() {}
  }
  class Second {
    run() {}
  }
  const first = await ApplicationContext.create({ beans: [First], properties: { 'aop.live': true } });
  const { get } = await live([Second]);
  const watch = await attached(['watch', EVERYTHING]);
  await first.close();
  expect((await watch.ended).stderr).toMatch(/2 methods.*\nSaw 0 calls. The application has closed/);
  expect(signatures(await watched(EVERYTHING, () => get(Second).run()))).toEqual(['Second.run']);
});
