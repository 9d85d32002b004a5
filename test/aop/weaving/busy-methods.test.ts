import { weave } from '@mini/aop';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { node, service, writeFiles } from '../../support/disk.js';
import { ALL } from './woven.js';

describe.each(['proxy', 'inline'] as const)('%s weaving', (weaving) => {
  it('cannot be told from the plain bean under advice that does nothing', async () => {
    class Subject {
      #calls = 0;
      #act(how, value) {
        this.#calls++;
        if (how === 'throw') throw value;
        if (how === 'reject') return Promise.reject(value);
        if (how === 'resolve') return Promise.resolve(value);
        return { this: this, count: this.#calls, thenable: { then: (resolve) => resolve(value) } }[how] ?? value;
      }
      sync(how, value) {
        return this.#act(how, value);
      }
      async async(how, value) {
        return this.#act(how, value);
      }
      arity(...args) {
        return args.length;
      }
    }
    async function outcome(bean, [method, ...args]: any[]) {
      const seen = (value) => (value === bean ? 'itself' : value);
      let result;
      try {
        result = bean[method](...args);
      } catch (error) {
        return ['threw', error];
      }
      const kind = result instanceof Promise ? 'promise' : 'value';
      return Promise.resolve(result).then(
        (value) => [kind, seen(value)],
        (error) => [kind, 'rejected', error],
      );
    }
    const idle = { before() {}, after() {}, afterReturning() {}, afterThrowing() {}, around: (call) => call.proceed() };
    const aspect = fc.subarray(Object.entries(idle), { minLength: 1 }).map((advice) => Object.fromEntries(advice));
    const pointcut = fc.constantFrom(ALL, 'args(*, String) || args()');
    const how = fc.constantFrom('return', 'throw', 'reject', 'resolve', 'this', 'count', 'thenable');
    const call = fc.oneof(
      fc.tuple(fc.constantFrom('sync', 'async'), how, fc.anything()),
      fc.array(fc.constant(undefined), { maxLength: 5 }).map((args) => ['arity', ...args]),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(aspect, pointcut), { minLength: 1, maxLength: 3 }),
        fc.array(call),
        fc.boolean(),
        async (aspects, calls, isBusy) => {
          const plain = new Subject();
          const woven = weave(
            new Subject(),
            aspects.map(([advice, pointcut]) => ({ ...advice, pointcut })),
            { weaving },
          );
          // A busy method runs on code of its own.
          for (let n = 0; isBusy && n < 1001; n++)
            await Promise.all([plain, woven].flatMap((bean) => [bean.sync('', 0), bean.async('', 0), bean.arity()]));
          for (const each of calls) {
            const [expected, actual] = [await outcome(plain, each), await outcome(woven, each)];
            expect(actual).toHaveLength(expected.length);
            expected.forEach((part, index) => expect(actual[index]).toBe(part));
          }
        },
      ),
      { seed: 4, numRuns: 150 },
    );
  });

  it.each([[[]], [['--disallow-code-generation-from-strings']]])(
    'keeps a busy method woven, open to spies and to any number of arguments under the flags %j',
    async (flags) => {
      const root = writeFiles({
        'main.js': `import { weave } from '@mini/aop';
        class A { #n = 0; self() { this.#n++; return this; } async later() { return this; } count(...args) { return args.length; } }
        const around = { pointcut: 'bean(*)', around: (call) => call.proceed() };
        const [a, other] = [weave(new A(), [around, around], { weaving: '${weaving}' }), new A()];
        const seen = new Set();
        for (let n = 0; n < 1500; n++) {
          const woven = [a.self() === a, (await a.later()) === a, a.self.call(other) === other];
          seen.add([...woven, a.count(1), a.count(), a.count(1, 2, 3)].join());
        }
        A.prototype.count = () => 'spy';
        console.log(...seen, a.count(1));`,
      });
      const stdout = 'true,true,true,1,0,3 spy\n';
      expect(await node([...flags, 'main.js'], root)).toEqual({ status: 0, stdout, stderr: '' });
    },
  );

  it.each([[[]], [['--disallow-code-generation-from-strings']]])(
    'runs busy methods with hostile names under the flags %j',
    async (flags) => {
      const name = JSON.stringify('"]; process.exit(3); //\n`${x}`');
      const root = writeFiles({
        'app/a.js': service('A', `${name}(x) { return x; }`),
        'app/twice.js': 'export class Twice { around(call) { return call.proceed() * 2; } }',
        'application.properties': `scanPackage=app\naop.weaving=${weaving}\naspect.a.pointcut=bean(a)\naspect.a.class=app.Twice`,
        'main.js': `import { ApplicationContext } from '@mini/core';
        const a = (await ApplicationContext.create()).getBean('a');
        let sum = 0;
        for (let n = 0; n < 3000; n++) sum += a[${name}](1);
        console.log(sum);`,
      });
      expect(await node([...flags, 'main.js'], root)).toEqual({ status: 0, stdout: '6000\n', stderr: '' });
    },
  );
});
