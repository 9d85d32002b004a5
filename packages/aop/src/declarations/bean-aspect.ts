import type { BeanInfo, MethodInfo, Setup } from '@mini/core';
import type { Advice, AdviceFunction, AdviceType, Aspect } from '../chain/aspect.js';
import type { Expression } from '../pointcut/expression.js';

/** The keys under `aspect.<name>` that apply to an aspect however it is declared. */
export const COMMON_OPTIONS = ['order', 'enabled', 'allowAsync'];
/** The keys that every aspect in properties may have. */
export const ASPECT_KEYS = ['pointcut', 'use', 'class', ...COMMON_OPTIONS];

/** An aspect, with the beans that its advice runs on. */
export interface BeanAspect extends Aspect {
  readonly beans: readonly BeanInfo[];
}

/** The second step of declaring aspects. The first adds their beans, and this runs once all beans are known. */
export type AspectFactory = () => BeanAspect[];

export function beanAspect(name: string, place: string, advice: Advice[], beans: BeanInfo[]): BeanAspect {
  return { name, place, advice, beans, order: undefined, allowAsync: false, enabled: true };
}

/** Advice that is a method of a bean. */
export function methodAdvice(
  type: AdviceType,
  pointcut: Expression,
  bean: BeanInfo,
  { name, isAsync }: MethodInfo,
  setup: Setup,
): Advice {
  const method = (): AdviceFunction => {
    const instance = setup.get(bean) as object;
    return (Reflect.get(instance, name) as AdviceFunction).bind(instance);
  };
  const onCurrentInstance: AdviceFunction = (call) => method()(call);
  const bindings = [{ bind: bean.scope === 'singleton' ? method : () => onCurrentInstance }];
  return { type, label: `${bean.class?.type.name ?? bean.name}.${name}`, pointcut, isAsync, applyTo: () => bindings };
}
