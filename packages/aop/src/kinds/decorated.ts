import { reflect, type ClassInfo, type MethodInfo } from '@mini/core';
import type { Candidate } from '../pointcut/match.js';
import type { AspectKind } from './aspect-kind.js';

type Decorator = NonNullable<AspectKind['decorator']>;

const namesByClass = new WeakMap<ClassInfo, Set<string>>();

/** Turns `mini.aop.Retryable` into `Retryable`. */
export function decoratorName({ fullName }: Decorator): string {
  return fullName.slice(fullName.lastIndexOf('.') + 1);
}

/**
 * The values of the decorator's uses, from the nearest place that has any: the method, an overridden method, or a
 * class. As in Spring, a decorator on a class covers the methods that the class and its subclasses declare.
 */
export function decoratorValues(decorator: Decorator, { method, beanClass }: Candidate): unknown[] {
  if (!annotationsIn(beanClass).has(decorator.fullName)) return [];
  const places: (MethodInfo | ClassInfo)[] = [];
  for (let each: MethodInfo | undefined = method; each; each = each.overrides) places.push(each);
  places.push(...beanClass.lineage.slice(beanClass.lineage.indexOf(method.declaredBy)).map(reflect));
  return decorator.allOn(places.find((place) => decorator.on(place) !== undefined));
}

/** The names of all annotations in a class. Most classes have no aspect decorator, and this rules them out quickly. */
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
