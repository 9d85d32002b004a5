import { Aspect, Before } from '@mini/aop';
import { Autowired, Service } from '@mini/core';
import { Interceptor } from '@mini/web';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';
import { service, writeFiles } from '../../support/disk.js';

// The modules on disk take the decorators from here, so that they use the packages under test.
Object.assign(globalThis, { Aspect, Before, Interceptor });

const ADVICE = "Before('execution(* place(..))')(Guard.prototype, 'check');";
const scanning = (guard) => ({
  root: writeFiles({ 'shop/orders.js': service('Orders', 'place() {}'), 'shop/guard.js': guard }),
  properties: { scanPackage: 'shop' },
});

describe('start-up stops for', () => {
  it.each([
    ['an aspect', `class Guard { check() {} } ${ADVICE} Aspect()(Guard);`],
    ['an aspect whose instance is exported', `class Guard { check() {} } Aspect()(Guard); export default new Guard();`],
    ['an interceptor', 'class Guard { preHandle() {} } Interceptor()(Guard);'],
    ['an interceptor without a name', 'Interceptor()(class { preHandle() { return false; } });'],
  ])('%s that is not exported', async (_, guard) => {
    expect((await failure(scanning(guard))).problems).toMatchObject([{ code: 'NOT_EXPORTED', place: 'shop/guard.js' }]);
  });

  it('such an aspect in a module that was imported before the scan', async () => {
    const options = scanning('class Early { check() {} } Aspect()(Early); export const early = new Early();');
    await import(pathToFileURL(join(options.root, 'shop/guard.js')).href);
    expect(codes(await failure(options))).toEqual(['NOT_EXPORTED']);
  });

  it('an exported class that has advice and is not marked at all', async () => {
    const { problems } = await failure(scanning(`export class Guard { check() {} } ${ADVICE}`));
    expect(problems).toMatchObject([{ code: 'INVALID_ASPECT', place: 'shop.Guard' }]);
  });

  it('advice on a method that a symbol names', async () => {
    const check = Symbol('check');
    @Aspect()
    class Guard {
      @Before('execution(* *(..))') [check]() {}
    }
    expect(codes(await failure({ beans: [Guard] }))).toEqual(['INVALID_ASPECT']);
  });
});

it.each(['export', ''])('takes the advice of a superclass, with %j before it', async (keyword) => {
  const guard = `${keyword} class Guard { check() { throw new Error('refused'); } } ${ADVICE}
    export class Strict extends Guard {} Aspect()(Strict);`;
  const context = await start(scanning(guard));
  expect(() => context.getBean<any>('orders').place()).toThrow('refused');
});

it.each([
  [
    'an aspect that is switched off',
    `import { Profile } from '@mini/core'; class Guard { check() {} } Aspect()(Guard); Profile('dev')(Guard);`,
    {},
  ],
  [
    'advice whose aspect may be excluded',
    `export class Guard { check() {} } ${ADVICE}`,
    { 'scan.exclude': 'shop/strict.js' },
  ],
])('only warns of %s', async (_, guard, more) => {
  const { root, properties } = scanning(guard);
  const { records, bean } = recordingLogger('warn');
  await start({ root, properties: { ...properties, ...more }, beans: [bean] });
  expect(records.map(({ msg }) => msg)).toContainEqual(expect.stringContaining('Guard'));
});

it('warns of a bean with a preHandle that nothing calls', async () => {
  @Service()
  class Forgotten {
    preHandle() {}
  }
  @Service()
  class Delegate {
    preHandle() {}
  }
  @Interceptor()
  class Marked {
    @Autowired() delegate!: Delegate;
    preHandle() {}
  }
  const { records, bean } = recordingLogger('warn');
  await start({ beans: [Forgotten, Delegate, Marked, bean] });
  expect(records).toMatchObject([{ code: 'INVALID_WEB_BEAN', msg: expect.stringMatching(/^Forgotten.*@Interceptor/) }]);
});
