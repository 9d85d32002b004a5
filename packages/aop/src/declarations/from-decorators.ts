import { reflect, type BeanInfo, type ClassInfo, type MethodInfo, type Problem, type Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { ADVICE_TYPES, type AdviceType } from '../chain/aspect.js';
import type { PointcutLibrary } from '../pointcut/library.js';
import { beanAspect, methodAdvice, type AspectFactory, type BeanAspect } from './bean-aspect.js';
import { ADVICE_ANNOTATIONS, Aspect, type AspectOptions } from './decorators.js';

type Member = ClassInfo['members'][number];

/** The aspects of the beans marked `@Aspect`. */
export function declareFromDecorators(setup: Setup, library: PointcutLibrary): AspectFactory {
  for (const bean of setup.beans) if (Aspect.on(bean.class)) setup.reserve(bean.name);
  return () => {
    reportUnmarkedClasses(setup);
    return setup.beans.flatMap((bean) => (bean.class ? declare(bean, bean.class, setup, library) : []));
  };
}

/** Reports each scanned class that has advice, and is neither a bean, nor an aspect, nor the superclass of one. */
function reportUnmarkedClasses(setup: Setup): void {
  const inBeans = new Set(setup.beans.flatMap((bean) => bean.class?.lineage ?? []));
  const others = setup.classes.filter((type) => !inBeans.has(type)).map(reflect);
  const inAspects = new Set(others.flatMap((info) => (Aspect.on(info) ? info.lineage : [])));
  // The aspect that extends such a class may have been excluded on purpose.
  const severity = setup.settings.has('scan.exclude') ? 'warn' : 'error';
  for (const info of others) {
    const stray = info.members.find((member) => member.declaredBy === info.type && isAdvice(member));
    if (stray && !inAspects.has(info.type)) setup[severity](strayAdvice(setup.locate(info.type).qualifiedName, stray));
  }
}

function isAdvice(member: Member): boolean {
  return ADVICE_TYPES.some((type) => ADVICE_ANNOTATIONS[type].on(member));
}

function strayAdvice(place: string, { name }: Member): Problem {
  const message = `${String(name)} is marked as advice, but its class is not an aspect, so it would never run.`;
  return problem('INVALID_ASPECT', place, message, 'Mark the class @Aspect().');
}

function declare(bean: BeanInfo, info: ClassInfo, setup: Setup, library: PointcutLibrary): BeanAspect[] {
  const { name, place } = bean;
  const value = Aspect.on(info);
  if (!value) {
    const stray = info.members.find(isAdvice);
    if (!stray) return [];
    // A test may replace an aspect with an undecorated subclass. That bean is reserved under the aspect's name.
    if (!bean.infrastructure) {
      setup.error(strayAdvice(place, stray));
      return [];
    }
  }
  for (const member of info.members.filter(isAdvice)) {
    if (!member.access && typeof member.name === 'string') continue;
    const message = `${String(member.name)} is marked as advice, but a #private or symbol-named method would never run.`;
    setup.error(problem('INVALID_ASPECT', place, message, 'Give the method an ordinary name.'));
  }
  const options: AspectOptions = typeof value === 'object' ? value : {};
  const marked = info.methods.flatMap((method) => markedAdvice(method).map((use) => ({ method, ...use })));
  const advice = marked.flatMap(({ method, type, text }) => {
    const pointcut = library.compile({ text: typeof text === 'string' ? text : '', place: `${place}.${method.name}` });
    return pointcut ? [methodAdvice(type, pointcut, bean, method, setup)] : [];
  });
  if (marked.length === 0) return [];
  return [
    {
      ...beanAspect(name, place, advice, [bean]),
      order: options.order ?? bean.order,
      allowAsync: options.allowAsync ?? false,
    },
  ];
}

/** A method's advice annotations. An override without any inherits those of the method that it overrides. */
function markedAdvice(method: MethodInfo): { type: AdviceType; text: unknown }[] {
  const own = ADVICE_TYPES.flatMap((type) => ADVICE_ANNOTATIONS[type].allOn(method).map((text) => ({ type, text })));
  return own.length === 0 && method.overrides ? markedAdvice(method.overrides) : own;
}
