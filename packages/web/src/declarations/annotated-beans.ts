import { reflect, type BeanInfo, type ClassInfo, type MethodInfo, type Setup } from '@mini/core';
import { lazy } from '../../../internal/memoize.js';
import { DeclarationError } from './declaration-error.js';

type Marked = Pick<ClassInfo, 'marks'>;

/** A bean whose class is known, with the annotations of that class and then of its superclasses. */
export interface AnnotatedBean extends Marked {
  readonly info: BeanInfo;
  readonly class: ClassInfo;
}

export function annotatedBeans(setup: Setup): AnnotatedBean[] {
  const found: AnnotatedBean[] = [];
  for (const info of setup.beans) {
    if (!info.class) continue;
    const marks = inheritedMarks(info.class);
    if (marks.some(({ name }) => name.startsWith('mini.web.'))) found.push({ info, class: info.class, marks });
  }
  return found.sort((a, b) => rankOf(a.info) - rankOf(b.info));
}

export function rankOf({ order }: BeanInfo): number {
  return order ?? Number.MAX_VALUE;
}

export function inheritedMarks({ lineage, marks }: ClassInfo): Marked['marks'] {
  return lineage.length === 1 ? marks : lineage.flatMap((type) => reflect(type).marks);
}

/** A method, and then the ones that it overrides. */
export function declarationsOf(method: MethodInfo | undefined): MethodInfo[] {
  return method ? [method, ...declarationsOf(method.overrides)] : [];
}

/** Gives the bean as the container would now: woven, and new each time or each request if its scope says so. */
export function providerOf<T>(setup: Setup, bean: BeanInfo): () => T {
  const get = (): T => setup.get(bean) as T;
  return bean.scope === 'singleton' ? lazy(get) : get;
}

/** Whether any other bean has this one injected. */
export function hasDependents(setup: Setup, bean: BeanInfo): boolean {
  return setup.beans.some((other) => setup.dependenciesOf(other).includes(bean));
}

/** The first of the methods that the bean's role calls for. */
export function requireMethod(bean: AnnotatedBean, role: string, ...names: string[]): MethodInfo {
  const method = bean.class.methods.find(({ name }) => names.includes(name));
  if (method) return method;
  throw invalidBean(`This ${role} has no method ${names.join(' or ')}.`, 'Declare one. A field does not count.');
}

export function invalidBean(message: string, remedy: string): DeclarationError {
  return new DeclarationError('INVALID_WEB_BEAN', message, remedy);
}
