import { weave } from '@mini/aop';
import { defineAnnotation } from '@mini/core';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';

defineAnnotation('spring.Valid', { targets: ['parameter', 'class'] });
defineAnnotation('spring.Audited');

class Prices {
  of(_item?) {}
}

function application(pointcut: string, more = {}, beans: any[] = []) {
  const { records, bean } = recordingLogger();
  const properties = {
    'pointcut.priced': 'within(Prices)',
    'aspect.a.pointcut': pointcut,
    'aspect.a.use': 'timing',
    ...more,
  };
  return { records, options: { beans: [Prices, bean, ...beans], properties } };
}

describe('a pointcut that means something else in Spring', () => {
  it.each([
    ['within(Prices) && args(id, ..)', /"id" is read as a class.*bind.*joinPoint\.args/s],
    ['args(.., crypto)', /"crypto" is read as a class/],
    ['this(obj)', /"obj" is read as a class.*joinPoint\.target/s],
    ['priced() && !target(service)', /"service" is read as a class/],
    ['execution(* *(Long))', /"Long" is a Java type.*Write Number/s],
    ['execution(* *(int, ..))', /"int" is a Java type.*Write Number/s],
    ['args(java.lang.String)', /Java type.*Write String/s],
    ['args(java.util.List)', /Java type.*Write Array/s],
    ['args(javax.servlet.http.HttpServletRequest)', /Java type.*a class of the application/s],
    ['args(jakarta.servlet.ServletRequest, ..)', /Java type/],
    ['execution(* *(java.util.*))', /"java\.util\.\*" is a Java type/],
    ['args(org.springframework..*)', /"org\.springframework\.\.\*" is a Java type/],
    ["priced() && !bean('prices')", /quotation marks.*Leave the quotes out/s],
    ['execution(* *(.., @Valid (*), ..))', /annotations of parameters.*@annotation/s],
    ['execution(* *(@(Valid || Audited) (String)))', /annotations of parameters/],
  ])('%s is a warning, and under aop.strict an error', async (pointcut, reason) => {
    const { records, options } = application(pointcut);
    await start(options);
    expect(records).toMatchObject([{ code: 'POINTCUT_MEANING', msg: expect.stringMatching(reason) }]);
    expect(codes(await failure(application(pointcut, { 'aop.strict': true }).options))).toEqual(['POINTCUT_MEANING']);
  });

  it('is found in a pointcut that it names', async () => {
    const { options } = application('bound()', { 'pointcut.bound': 'args(id)', 'aop.strict': true });
    expect(codes(await failure(options))).toEqual(['POINTCUT_MEANING']);
  });

  it('is a warning from weave too', () => {
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warning.mockRestore());
    weave(new Prices(), [{ pointcut: 'args(item)', before() {} }]);
    expect(warning.mock.calls).toEqual([[expect.stringContaining('joinPoint.args'), { code: 'POINTCUT_MEANING' }]]);
  });
});

it.each([
  'args(Long)',
  'args(money)',
  'priced() && !within(org.springframework..*)',
  'args(mon*)',
  'args(string, .., Map)',
  'execution(* *(@Valid *))',
  'execution(* *(@(Valid || Audited) *))',
  'execution(public* Prices.*(..))',
])('takes %s as it is meant, where those classes exist', async (pointcut) => {
  const { records, options } = application(pointcut, { 'aop.strict': true }, [class Long {}, class money {}]);
  await start(options);
  expect(records).toEqual([]);
});

it.each([
  ['priced(item)', /takes no parameters.*Write priced\(\)/s],
  ['priced(Item)', /takes no parameters/],
  ['elsewhere(account, amount)', /takes no parameters/],
  ['priced', /Write priced\(\)/],
  ['com.acme.Pointcuts.priced()', /belongs to no class here: write priced\(\)/],
  ['bena(prices)', /Did you mean "bean"/],
  ['@annotation(audited)', /does not bind.*Did you mean "spring.Audited".*joinPoint\.annotation/s],
  ['@args(Valid)', /write args\(@A \*\)/],
  ['execution(* *(@NotNull (*)))', /annotations of parameters/],
  ['within(Prices) &amp;&amp; bean(prices)', /how XML escapes/],
  ['execution(* (Prices &amp;&amp; *).*(..))', /how XML escapes/],
  ['within(Prices) & bean(prices)', /half an operator/],
  ['within(Prices) | bean(prices)', /half an operator/],
  ['"within(Prices)"', /Leave the quotes out/],
  ['within(Prices) # all of them', /a line of its own/],
  ['execution(*Prices.*(..))', /a blank between/],
  ['execution(public Prices.*(..))', /expected a return type/],
  ['execution((A || B) *(..))', /return type other than/],
  ['execution(Prices.new(..))', /constructors are never advised/],
  ['execution(* (..))', /a method name pattern/],
  ['execution(* *(String name))', /parameter has no name/],
  ['execution(* *(String...))', /any number of arguments/],
  ['execution(* *(...))', /any number of arguments/],
  ['execution(* Prices#of(..))', /a dot between the class and the method/],
  ['execution(* Prices.of（..）)', /full-width/],
  ['within(Prices);', /a semicolon/],
  ['@annotation(@Audited)', /the name alone/],
  ['execution(public @Audited * *(..))', /before the modifiers/],
  ['execution(public !static * *(..))', /Leave "!static" out/],
  ['execution(* of(..) || * at(..))', /Close execution\(…\) before the operator/],
  ['bean(prices || stock)', /Close bean\(…\) before the operator/],
  ['* Prices.*(..)', /needs a designator/],
  ['shop.service.*', /needs a designator/],
  ['execution(* *(*..))', /a comma is missing/],
])('refuses %s for its real cause', async (pointcut, reason) => {
  const error = await failure(application(pointcut).options);
  expect([error.problems.length, error.message]).toEqual([1, expect.stringMatching(reason)]);
});

it.each([
  ['execution(* SalePrices.of(..))', 'only inherits, write target(SalePrices)'],
  ['within(SalePrices)', 'only inherits, write target(SalePrices)'],
  ['within(Prices.*)', 'Prices is a class and not a package'],
])('says why %s matches nothing', async (pointcut, hint) => {
  const { records, options } = application(pointcut, {}, [class SalePrices extends Prices {}]);
  await start(options);
  expect(records).toMatchObject([{ code: 'POINTCUT_NO_MATCH', msg: expect.stringContaining(hint) }]);
});
