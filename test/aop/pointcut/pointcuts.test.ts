import { weave } from '@mini/aop';
import { ApplicationContext, StartupError } from '@mini/core';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import table from '../../fixtures/pointcuts.json' with { type: 'json' };
import { codes, failure, recordingLogger, start } from '../../support/context.js';
import { service, writeFiles } from '../../support/disk.js';

const SAMPLES = { String: 'text', Number: 1, Boolean: true };
const simpleName = (name) => name.split('.').at(-1);

function sourceOf({ name, annotations, methods, bean, extends: parent }: any) {
  const up = '../'.repeat(name.split('.').length - 1);
  const type = simpleName(name);
  const annotate = (names, target) => names.map((each) => `defineAnnotation('${each}')()(${target});`).join('\n');
  return `import { Component, defineAnnotation } from '@mini/core';
    ${parent ? `import { ${simpleName(parent)} } from '${up}${parent.replaceAll('.', '/')}.js';` : ''}
    export class ${type} ${parent ? `extends ${simpleName(parent)}` : ''} { ${methods.map((each) => `${each.name}() {}`).join(' ')} }
    ${annotate(annotations, type)}
    ${methods.map((each) => annotate(each.annotations, `${type}.prototype, '${each.name}'`)).join('\n')}
    ${bean ? `Component('${bean}')(${type});` : ''}`;
}

const root = writeFiles(
  Object.fromEntries(table.classes.map((type) => [`${type.name.replaceAll('.', '/')}.js`, sourceOf(type)])),
);

/** The `bean.method` calls that an expression advises, when each method of the table's application is called. */
async function advisedBy(expression, properties = {}) {
  const seen: string[] = [];
  class Recorder {
    before({ beanName, methodName }) {
      seen.push(`${beanName}.${methodName}`);
    }
  }
  const context = await start({
    root,
    beans: [Recorder, recordingLogger().bean],
    properties: {
      scanPackage: 'com, org',
      'aspect.a.pointcut': expression,
      'aspect.a.class': 'recorder',
      ...properties,
    },
  });
  for (const type of table.classes.filter(({ bean }) => bean)) {
    const inherited = table.classes.find(({ name }) => name === type.extends)?.methods ?? [];
    for (const { name, params } of new Map([...inherited, ...type.methods].map((each) => [each.name, each])).values()) {
      context.getBean<any>(type.bean!)[name](...params.map((param) => SAMPLES[param]));
    }
  }
  return seen.sort();
}

const withPointcut = (expression, properties = {}) => ({
  root,
  properties: { scanPackage: 'com', 'aspect.a.pointcut': expression, 'aspect.a.use': 'timing', ...properties },
});

describe('agreement with AspectJ', () => {
  it.each(table.cases)('$expression', async ({ expression, matches }) => {
    expect(await advisedBy(expression)).toEqual(matches);
  });

  it.each(table.malformed)('refuses %s', async (expression) => {
    const error = await failure(withPointcut(expression));
    expect(codes(error)).toEqual(['POINTCUT_SYNTAX']);
    expect(error.message).toMatch(/\n +\^ /);
  });
});

describe('beyond the table', () => {
  const ORDER_SERVICE = ['orderService.cancel', 'orderService.getTotal', 'orderService.place'];

  it.each([
    ['within(*Service)', ORDER_SERVICE],
    ['execution(* OrderService.c*(..))', ['orderService.cancel']],
    ['execution(* com.shop.service.OrderService..*(..))', ORDER_SERVICE],
    ['execution(* (@Audited *).*(..))', ORDER_SERVICE],
    ['execution(* (Clock || Job).*())', ['clock.now', 'job.run']],
    ['execution(!@Cached @Audited * *(..))', ['orderRepository.save']],
    ['within(com.shop.service..* && !*Impl) AND NOT bean(job)', ORDER_SERVICE],
    ['@target(Audited)', ORDER_SERVICE],
    ['this(Clock)', ['clock.now']],
    ['args(string, .., boolean)', ['mailService.send']],
    ['args(!String, *)', ['legacy.save']],
    ['file(com/**/{J?b,[K-M]egacy}.*) && args()', ['job.run', 'legacy.run']],
    [
      'public .* com.shop.service.impl..*(.*)',
      ['job.get', 'job.run', 'mailService.getHost', 'mailService.send', 'mailService.setHost'],
    ],
    ['public .* com.shop..*Service..*(.*) && !execution(* get*())', ['orderService.cancel', 'orderService.place']],
    ['public .* com.shop.service.impl.batch.J.b..*(.*)', []],
  ])('%s', async (expression, matches) => {
    expect(await advisedBy(expression)).toEqual(matches);
  });

  it('knows async methods, and packages with a hyphen', async () => {
    const app = writeFiles({ 'my-shop/a.js': service('A', 'async slow() {} fast() {}') });
    const { records, bean } = recordingLogger();
    const properties = {
      scanPackage: 'my-shop',
      'aspect.a.pointcut': 'execution(async * my-shop.*.*(..))',
      'aspect.a.use': 'logging',
    };
    const a = (await start({ root: app, beans: [bean], properties })).getBean<any>('a');
    await a.slow();
    a.fast();
    expect(records.map(({ signature }) => signature)).toEqual(['my-shop.A.slow']);
  });

  it('tests arguments against classes on each call', () => {
    class Order {}
    class Rush extends Order {}
    const before = vi.fn();
    const bean = weave({ take(_value) {} }, [{ pointcut: 'args(Order)', before }]);
    const taken = [new Rush(), new Order()];
    for (const value of [{}, taken[0], null, undefined, 'Order', Object.create(null), taken[1]]) bean.take(value);
    expect(before.mock.calls.map(([{ args }]) => args[0])).toEqual(taken);
  });

  it.each([
    ['execution(String *(..))', /return type.*erases/],
    ['execution(private * *(..))', /"private" is refused.*erases/],
    ['call(* *(..))', /unknown designator "call"/],
    ['@annotation(Audted)', /Did you mean "com.shop.meta.Audited"/],
    [`${'('.repeat(101)}bean(*)${')'.repeat(101)}`, /nested more than 100/],
    ['!'.repeat(100_000), /nested more than 100/],
    [`within(${'@Audited ('.repeat(5000)}`, /nested more than 100/],
    [`file(${'{a,b}'.repeat(40)})`, /too many alternatives/],
  ])('explains why it refuses expression %#', async (expression, reason) => {
    expect((await failure(withPointcut(expression))).message).toMatch(reason);
  });

  it('accepts 100 levels of parentheses, and any number of operands', async () => {
    expect(await advisedBy(`${'('.repeat(100)}bean(clock)${')'.repeat(100)}`)).toEqual(['clock.now']);
    expect(await advisedBy(`${'bean(x) || '.repeat(20_000)}bean(clock)`)).toEqual(['clock.now']);
  });

  it('finishes patterns that would stall a regular expression', async () => {
    const name = 'a'.repeat(200);
    const app = writeFiles({ [`${'a/'.repeat(40)}${name}.js`]: service(name, `${name}() {}`) });
    const stars = `${'*a'.repeat(60)}*b`;
    const expressions = [
      `execution(* ${stars}(..))`,
      `within(${'a..'.repeat(30)}b)`,
      `file(${'**/a/'.repeat(20)}${stars})`,
      `public .* ${'.*a'.repeat(60)}b(.*)`,
    ];
    const properties = { scanPackage: 'a', 'aop.strict': true };
    expect(codes(await failure({ ...withPointcut(expressions.join(' || '), properties), root: app }))).toEqual([
      'POINTCUT_NO_MATCH',
    ]);
  });
});

describe('named pointcuts', () => {
  it('can name one another', async () => {
    const properties = {
      'pointcut.data': 'within(com.shop.data..*)',
      'pointcut.writes': 'data() && execution(* save(..))',
    };
    expect(await advisedBy('writes() && !bean(users)', properties)).toEqual(['orderRepository.save']);
  });

  it('are tested once, however often they are named', async () => {
    const doubling = Array.from({ length: 45 }, (_, n) => [`pointcut.p${n + 1}`, `p${n}() && p${n}()`]);
    const properties = { 'pointcut.p0': 'args(*, *, *)', ...Object.fromEntries(doubling) };
    expect(await advisedBy('p45()', properties)).toEqual(['mailService.send']);
  });

  it.each([
    [{ 'pointcut.a': 'b()', 'pointcut.b': 'bean(*) && a()' }, /POINTCUT_CYCLE.*a -> b -> a/s],
    [{ 'pointcut.a': 'servces()', 'pointcut.services': 'bean(*)' }, /UNKNOWN_POINTCUT.*Did you mean "services"/s],
    [
      Object.fromEntries(Array.from({ length: 3000 }, (_, n) => [`pointcut.a${n || ''}`, `a${n + 1}()`])),
      /more than 100 deep/,
    ],
  ])('are refused where they cannot work: %#', async (properties, reason) => {
    expect((await failure(withPointcut('a()', properties))).message).toMatch(reason);
  });
});

describe('a pointcut that matches nothing', () => {
  it.each([
    ['execution(* com.shop.servce..*(..))', 'Did you mean "com.shop.service"'],
    ['within(com.shop.*)', 'write two dots: com.shop..*'],
    ['execution(* plase(..))', 'Did you mean "place"'],
    ['bean(orderServce)', 'Did you mean "orderService"'],
    ['within(OrderServce) || bean(job)', 'Did you mean "com.shop.service.OrderService"'],
  ])('is a warning with near misses: %s', async (expression, hint) => {
    const { records, bean } = recordingLogger();
    await start({ ...withPointcut(expression), beans: [bean] });
    expect(records).toMatchObject([{ level: 40, msg: expect.stringContaining(hint) }]);
  });

  it('is an error under aop.strict, unless a factory makes a match', async () => {
    const strict = withPointcut('bean(made)', { 'aop.strict': true });
    expect(codes(await failure(strict))).toEqual(['POINTCUT_NO_MATCH']);
    expect(codes(await failure({ ...strict, beans: [{ provide: 'other', factory: () => new Map() }] }))).toEqual([
      'POINTCUT_NO_MATCH',
    ]);
    expect(await start({ ...strict, beans: [{ provide: 'made', factory: () => new Map() }] })).toBeInstanceOf(
      ApplicationContext,
    );
  });
});

describe('any text', () => {
  beforeAll(() => void vi.spyOn(process, 'emitWarning').mockImplementation(() => {}));
  afterAll(() => void vi.restoreAllMocks());

  it('either parses or gives an error with a caret inside the expression', () => {
    const tokens =
      'execution( within( args( bean( file( @annotation( @ ( ) ) * * .. . .* + , ! && || not public async a { } [ ] \\'.split(
        ' ',
      );
    const soup = fc.array(fc.constantFrom(...tokens, ' '), { maxLength: 12 }).map((parts) => parts.join(''));
    const damaged = fc
      .tuple(
        fc.constantFrom(...table.cases.map(({ expression }) => expression)),
        fc.nat(60),
        fc.nat(2),
        fc.constantFrom('', ...tokens),
      )
      .map(([text, at, length, token]) => text.slice(0, at) + token + text.slice(at + length));
    const outcomes = new Set();
    fc.assert(
      fc.property(fc.oneof(soup, damaged, fc.string({ unit: 'binary' })), (pointcut) => {
        try {
          weave({ m(_value) {} }, [{ pointcut, before() {} }]).m(1);
          outcomes.add('parsed');
        } catch (error) {
          expect(error).toBeInstanceOf(StartupError);
          const [{ code, message }] = (error as any).problems;
          outcomes.add(code);
          if (code === 'UNKNOWN_ANNOTATION') return;
          const [shown, caret] = message.split('\n');
          expect(caret.indexOf('^')).toBeGreaterThanOrEqual(2);
          expect(caret.indexOf('^')).toBeLessThanOrEqual(shown.length);
        }
      }),
      { seed: 4, numRuns: 4000 },
    );
    expect([...outcomes]).toEqual(expect.arrayContaining(['parsed', 'POINTCUT_SYNTAX']));
  });
});
