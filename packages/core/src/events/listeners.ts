import { problem } from '../../../internal/problems.js';
import { isClass } from '../../../internal/type-checks.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { isBeanType } from '../discovery/dependency-reader.js';
import { markedMethods, type MarkedMethod } from '../discovery/marked-methods.js';
import { defineAnnotation, type Decorator } from '../metadata/annotation.js';
import { Order } from '../metadata/decorators.js';
import { emitted } from '../metadata/reflect.js';
import type { Class } from '../metadata/token.js';
import type { Report } from '../problems/problem.js';

export interface Listener extends MarkedMethod {
  readonly events: readonly Class[];
}

export const LISTENER = defineAnnotation<readonly unknown[]>('mini.EventListener', { targets: ['method'] });

/**
 * Has a bean's method called with each published event of these classes and their subclasses.
 *
 * Without a class, the emitted type of the method's first parameter decides.
 *
 * @example
 * @EventListener(OrderPlaced)
 * async confirm(event: OrderPlaced) {}
 */
export function EventListener(...events: Class[]): Decorator {
  // As a decorator itself, it gets the method's name or a decorator context as its second argument.
  const second: unknown = events[1];
  if (second !== undefined && typeof second !== 'function') {
    throw new TypeError('@EventListener must be called, with classes only: write @EventListener(SomeEvent).');
  }
  return LISTENER(events);
}

/** Every listener, by the `@Order` of its method or else of its bean. */
export function readListeners(beans: readonly BeanDefinition[], report: Report): Listener[] {
  const orderOf = ({ member, bean }: MarkedMethod): number => Order.on(member) ?? bean.order ?? Number.MAX_VALUE;
  return markedMethods(beans, LISTENER, report)
    .sort((a, b) => orderOf(a) - orderOf(b))
    .map((method) => ({ ...method, events: eventsOf(method, report) }));
}

function eventsOf({ member, place }: MarkedMethod, report: Report): Class[] {
  const named = LISTENER.allOn(member).flat();
  if (named.length === 0) {
    const [type] = (emitted('design:paramtypes', member.declaredBy.prototype, member.name) ?? []) as unknown[];
    if (isBeanType(type)) return [type];
    const message = 'The class of its event is not known: no type was emitted, or it is an interface or a union.';
    report.error(problem('UNKNOWN_TYPE', place, message, 'Name the class, as in @EventListener(OrderPlaced).'));
  } else if (named.includes(undefined)) {
    const remedy = 'Look for two modules that import each other, and move the event to a module of its own.';
    report.error(problem('UNDEFINED_TYPE', place, 'The class of its event is undefined.', remedy));
  } else if (!named.every(isClass)) {
    const remedy = 'Declare a class for the event, name it here, and publish instances of it.';
    report.error(problem('UNKNOWN_TYPE', place, '@EventListener was given something that is not a class.', remedy));
  }
  return named.filter(isClass);
}
