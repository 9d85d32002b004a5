import type { BeanInfo, MethodInfo, Setup } from '@mini/core';
import type { Advice, AdviceFunction, AdviceKind, Aspect } from '../chain/aspect.js';
import type { Expression } from '../pointcut/library.js';

/** An aspect, with the beans that its advice runs on. */
export interface Declared extends Aspect {
  readonly beans: readonly BeanInfo[];
}

/** Declaring takes two steps: beans are added and reserved at once, and this is called when they are final. */
export type Declaration = () => Declared[];

export function declared(name: string, place: string, advice: Advice[], beans: BeanInfo[]): Declared {
  return { name, place, advice, beans, order: undefined, allowAsync: false, enabled: true };
}

/** Advice that is a method of a bean. */
export function methodAdvice(
  kind: AdviceKind,
  pointcut: Expression,
  bean: BeanInfo,
  { name, isAsync }: Pick<MethodInfo, 'name' | 'isAsync'>,
  setup: Setup,
): Advice {
  const method = (): AdviceFunction => {
    const instance = setup.get(bean) as Record<string, AdviceFunction>;
    return instance[name]!.bind(instance);
  };
  const label = `${bean.class?.type.name ?? bean.name}.${name}`;
  return { kind, label, pointcut, isAsync, bind: bean.scope === 'singleton' ? method : () => (call) => method()(call) };
}
