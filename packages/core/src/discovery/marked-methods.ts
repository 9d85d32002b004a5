import { getOrCreate } from '../../../internal/memoize.js';
import { problem } from '../../../internal/problems.js';
import { isGeneratorFunction, isObject } from '../../../internal/type-checks.js';
import type { Annotation } from '../metadata/annotation.js';
import { readMember, type MemberInfo } from '../metadata/reflect.js';
import type { Report } from '../problems/problem.js';
import type { BeanDefinition } from './definition.js';

/** A method of a bean that the context itself calls: a listener or a job. */
export interface MarkedMethod {
  readonly bean: BeanDefinition;
  readonly member: MemberInfo;
  /** `shop.Mailer.confirm()` */
  readonly place: string;
}

/** The methods that carry an annotation. An override that carries it too replaces the one that it inherits. */
export function markedMethods<T>(
  beans: readonly BeanDefinition[],
  annotation: Annotation<T>,
  report: Report,
): MarkedMethod[] {
  const found: MarkedMethod[] = [];
  for (const bean of beans) {
    const marked = bean.class?.members.filter((member) => annotation.on(member)) ?? [];
    for (const member of marked) {
      if (member !== marked.findLast(({ name }) => name === member.name)) continue;
      const place = `${bean.place}.${String(member.name)}()`;
      if (member.access) {
        const message = 'The context calls this method from outside its class, so it cannot be #private.';
        report.error(problem('INVALID_BEAN', place, message, 'Remove the #.'));
      } else if (isGeneratorFunction(readMember(member.declaredBy.prototype, member) as Function)) {
        const message = 'This method is a generator, so calling it would not run it.';
        report.error(problem('INVALID_BEAN', place, message, 'Make it a plain or async method.'));
      } else {
        found.push({ bean, member, place });
      }
    }
  }
  return found;
}

export type MethodCaller = (method: MarkedMethod, argument: unknown) => unknown;

/** Calls methods through their beans, where the aspects are. A test's fake may lack a method, and is then left out. */
export function methodCaller(instanceOf: (bean: BeanDefinition) => unknown): MethodCaller {
  /** A factory may hand on another bean. Only the first of the two to be called counts, or the method would run twice. */
  const firstBeans = new WeakMap<object, Map<string | symbol, BeanDefinition>>();
  return ({ bean, member: { name } }, argument) => {
    const instance = instanceOf(bean) as Record<string | symbol, Function | undefined>;
    if (!isObject(instance)) return undefined;
    const byName = getOrCreate(firstBeans, instance, () => new Map());
    return getOrCreate(byName, name, () => bean) === bean ? instance[name]?.(argument) : undefined;
  };
}
