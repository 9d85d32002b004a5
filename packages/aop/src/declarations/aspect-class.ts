import type { BeanInfo, MethodInfo, Setup } from '@mini/core';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { ADVICE_TYPES, type Advice, type AdviceType } from '../chain/aspect.js';
import type { Expression } from '../pointcut/expression.js';
import { methodAdvice } from './bean-aspect.js';

/** Each "did you mean" search reads every name, so only this many are made for one report. */
const MAX_SEARCHES = 20;
const searches = new WeakMap<Setup, number>();

/** The full names of the keys that give an aspect's class and its advice methods. */
export interface ClassKeys {
  readonly class: string;
  readonly advice: Partial<Record<AdviceType, string>>;
}

/** Registers the aspect's class as a bean. The returned function finds its advice once all beans are known. */
export async function declareClass(
  keys: ClassKeys,
  pointcut: Expression | undefined,
  setup: Setup,
): Promise<() => { advice: Advice[]; beans: BeanInfo[] }> {
  const beanName = await aspectBeanName(keys.class, setup);
  if (beanName !== undefined) setup.reserve(beanName);
  return () => {
    const [bean] = beanName === undefined ? [] : setup.find(beanName);
    if (!bean) return { advice: [], beans: [] };
    const methods = adviceMethods(bean, keys, setup);
    if (!pointcut) return { advice: [], beans: [bean] };
    const advice = methods.map(({ type, method }) => methodAdvice(type, pointcut, bean, method, setup));
    return { advice, beans: [bean] };
  };
}

/** The advice methods that the keys name. Without such keys, the methods named `before`, `around` and so on. */
function adviceMethods(bean: BeanInfo, keys: ClassKeys, setup: Setup): { type: AdviceType; method: MethodInfo }[] {
  const { settings } = setup;
  const refuse = (message: string, remedy: string): never[] => {
    setup.error(problem('INVALID_ASPECT', settings.placeOf(keys.class), message, remedy));
    return [];
  };
  if (!bean.class) {
    const remedy = 'Make it an instance of a class, and declare that class.';
    return refuse(`The bean "${bean.name}" has no class to find advice in.`, remedy);
  }
  const { methods } = bean.class;
  const names = methods.map(({ name }) => name);
  let wanted = ADVICE_TYPES.flatMap((type) => {
    const key = keys.advice[type];
    const name = key && settings.get(key);
    return name ? { type, key, name } : [];
  });
  if (wanted.length === 0)
    wanted = ADVICE_TYPES.filter((type) => names.includes(type)).map((type) => ({ type, key: keys.class, name: type }));
  if (wanted.length === 0) {
    const remedy = `Name a method with a key such as ${keys.advice.before}, or call one ${ADVICE_TYPES.join(', ')}.`;
    return refuse(`${bean.place} has no advice.`, remedy);
  }

  return wanted.flatMap(({ type, key, name }) => {
    const method = methods.find((each) => each.name === name);
    if (method) return { type, method };
    const others = names.length > 0 ? `Its methods are: ${names.join(', ')}.` : 'Add it, as a method and not a field.';
    const message = `${bean.place} has no method "${name}".`;
    setup.error(problem('UNKNOWN_ADVICE', settings.placeOf(key), message, didYouMean(name, names) + others));
    return [];
  });
}

async function aspectBeanName(key: string, setup: Setup): Promise<string | undefined> {
  const name = setup.settings.get(key);
  if (name === undefined || setup.find(name).length > 0) return name;
  const beanOfClass = (): string | undefined =>
    setup.beans.find((bean) => bean.class && setup.locate(bean.class.type).qualifiedName === name)?.name;
  const type = beanOfClass() === undefined ? await setup.findClass(name) : undefined;
  if (type) setup.add(type);
  const found = beanOfClass();
  if (found !== undefined) return found;

  const place = setup.settings.placeOf(key);
  if (type) {
    const message = `${name} is switched off by its @Profile or condition.`;
    setup.error(problem('CLASS_NOT_FOUND', place, message, "Move the aspect's keys to that profile's file."));
  } else {
    const remedy = `${nearMiss(name, setup)}Give a bean's name, or the package and name of an exported class.`;
    setup.error(problem('CLASS_NOT_FOUND', place, `There is no class or bean "${name}".`, remedy));
  }
  return undefined;
}

function nearMiss(name: string, setup: Setup): string {
  const count = searches.get(setup) ?? 0;
  if (count === MAX_SEARCHES) return '';
  searches.set(setup, count + 1);
  const classNames = setup.classes.map((each) => setup.locate(each).qualifiedName);
  return didYouMean(name, [...classNames, ...setup.beans.map((bean) => bean.name)]);
}
