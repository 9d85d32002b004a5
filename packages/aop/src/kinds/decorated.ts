import { reflect, type ClassInfo, type MethodInfo } from '@mini/core';
import type { Candidate } from '../pointcut/match.js';
import type { AspectKind } from './aspect-kind.js';

type Decorator = NonNullable<AspectKind['decorator']>;

const namesByClass = new WeakMap<ClassInfo, Set<string>>();

/** `Retryable`, for `mini.aop.Retryable`. */
export function decoratorName({ fullName }: Decorator): string {
  return fullName.slice(fullName.lastIndexOf('.') + 1);
}

/**
 * What each use of the decorator holds, in the nearest place that has one: the method, what it overrides, or a class.
 * As in Spring, one on a class covers the methods that the class and its subclasses declare.
 */
export function decoratorValues(decorator: Decorator, { method, beanClass }: Candidate): unknown[] {
  if (!annotationsIn(beanClass).has(decorator.fullName)) return [];
  const places: (MethodInfo | ClassInfo)[] = [];
  for (let each: MethodInfo | undefined = method; each; each = each.overrides) places.push(each);
  places.push(...beanClass.lineage.slice(beanClass.lineage.indexOf(method.declaredBy)).map(reflect));
  return decorator.allOn(places.find((place) => decorator.on(place) !== undefined));
}

/** Every method is asked about every kind's decorator, and most classes have none of them. */
function annotationsIn(info: ClassInfo): Set<string> {
  let names = namesByClass.get(info);
  if (!names) {
    names = new Set();
    for (const { marks } of [...info.lineage.map(reflect), ...info.members])
      for (const { name } of marks) names.add(name);
    namesByClass.set(info, names);
  }
  return names;
}
