import type { BeanInfo, ClassInfo, MethodInfo, Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { ADVICE_KINDS, type AdviceKind } from '../chain/aspect.js';
import type { PointcutLibrary } from '../pointcut/library.js';
import { contextAspect, methodAdvice, type AspectFactory, type ContextAspect } from './bean-aspect.js';
import { ADVICE_ANNOTATIONS, Aspect, type AspectOptions } from './decorators.js';

/** The aspects of the beans marked `@Aspect`. */
export function declareFromDecorators(setup: Setup, library: PointcutLibrary): AspectFactory {
  for (const bean of setup.beans) if (Aspect.on(bean.class)) setup.reserve(bean.name);
  return () => setup.beans.flatMap((bean) => (bean.class ? declare(bean, bean.class, setup, library) : []));
}

function declare(bean: BeanInfo, info: ClassInfo, setup: Setup, library: PointcutLibrary): ContextAspect[] {
  const { name, place } = bean;
  const value = Aspect.on(info);
  if (!value) {
    const stray = info.members.find((member) => ADVICE_KINDS.some((kind) => ADVICE_ANNOTATIONS[kind].on(member)));
    // A subclass that stands in for an aspect, as a test's does, has been reserved under its name.
    if (stray && !bean.infrastructure) {
      const message = `${String(stray.name)} is marked as advice, but its class is not an aspect, so it would never run.`;
      setup.error(problem('INVALID_ASPECT', place, message, 'Mark the class @Aspect().'));
    }
    if (!stray || !bean.infrastructure) return [];
  }
  const options: AspectOptions = typeof value === 'object' ? value : {};
  const marked = info.methods.flatMap((method) => markedAdvice(method).map((use) => ({ method, ...use })));
  const advice = marked.flatMap(({ method, kind, text }) => {
    const pointcut = library.compile({ text: typeof text === 'string' ? text : '', place: `${place}.${method.name}` });
    return pointcut ? [methodAdvice(kind, pointcut, bean, method, setup)] : [];
  });
  if (marked.length === 0) return [];
  return [
    {
      ...contextAspect(name, place, advice, [bean]),
      order: options.order ?? bean.order,
      allowAsync: options.allowAsync ?? false,
    },
  ];
}

/** An overriding method without annotations of its own is still the advice that it overrides. */
function markedAdvice(method: MethodInfo): { kind: AdviceKind; text: unknown }[] {
  const own = ADVICE_KINDS.flatMap((kind) => ADVICE_ANNOTATIONS[kind].allOn(method).map((text) => ({ kind, text })));
  return own.length === 0 && method.overrides ? markedAdvice(method.overrides) : own;
}
