import { expect, it } from 'vitest';
import { node, service, writeFiles } from '../../support/disk.js';

it('weaves an application that imports only @mini/core', async () => {
  const root = writeFiles({
    'application.properties': `scanPackage=com.acme.demo.service
pointCut=public .* com.acme.demo.service.impl..*(.*)
aspectClass=com.acme.demo.aspect.LogAspect
aspectBefore=before
aspectAfter=after
aspectAfterThrowing=afterThrowing
`,
    'com/acme/demo/service/impl/greeter.js': service(
      'Greeter',
      'hello(name) { return `Hello, ${name}`; } fail(error) { throw error; }',
    ),
    'com/acme/demo/service/clock.js': service('Clock', 'now() {}'),
    'com/acme/demo/aspect/log-aspect.js': `export class LogAspect {
      before({ signature, args }) { console.log('before', signature, String(args)); }
      after({ result }) { console.log('after', result); }
      afterThrowing({ error }) { console.log('afterThrowing', error.message); }
    }`,
    'main.js': `import { ApplicationContext } from '@mini/core';
      import { types } from 'node:util';
      const context = await ApplicationContext.create('classpath:application.properties');
      const greeter = context.getBean('greeter');
      greeter.hello('Ada');
      const error = new Error('no');
      try { greeter.fail(error); } catch (caught) { console.log('same error', caught === error); }
      console.log('proxies', types.isProxy(greeter), types.isProxy(context.getBean('clock')));`,
  });
  const { stdout, status } = await node(['main.js'], root);
  expect(stdout.trim().split('\n')).toEqual([
    'before com.acme.demo.service.impl.Greeter.hello Ada',
    'after Hello, Ada',
    'before com.acme.demo.service.impl.Greeter.fail Error: no',
    'afterThrowing no',
    'same error true',
    'proxies true false',
  ]);
  expect(status).toBe(0);
});
