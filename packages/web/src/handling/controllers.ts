import { reflect, type ClassInfo, type MethodInfo, type Setup } from '@mini/core';
import { MAPPINGS, Marks } from '../annotations.js';
import { declarationsOf, type AnnotatedBean } from '../beans.js';
import { parametersOf, type ArgumentPlanner } from '../binding/argument-planner.js';
import { checked } from '../declaration-error.js';
import { combine, describeConditions, identitiesOf, type Mapping, type MappingOptions } from '../routing/mapping.js';
import type { Route } from '../routing/route-table.js';
import { ControllerMethod } from './controller-method.js';

export function isController(bean: AnnotatedBean): boolean {
  return (Marks.controller.on(bean) ?? Marks.restController.on(bean)) !== undefined;
}

export function isAdvice(bean: AnnotatedBean): boolean {
  return (Marks.advice.on(bean) ?? Marks.restAdvice.on(bean)) !== undefined;
}

/** Every route of every controller. Mappings that can't work are reported. */
export function readRoutes(
  setup: Setup,
  controllers: readonly AnnotatedBean[],
  planner: ArgumentPlanner,
): Route<ControllerMethod>[] {
  const routes = controllers.flatMap((bean) => {
    const outers = nearestMappings(bean.class.lineage.map(reflect));
    if (outers.length === 0) outers.push({});
    const readMethod = (method: MethodInfo, inner: MappingOptions): Route<ControllerMethod>[] => {
      const place = `${bean.info.place}.${method.name}()`;
      const mappings = checked(setup, place, () => outers.flatMap((outer) => combine(outer, inner))) ?? [];
      const patterns = mappings.map(({ pattern }) => pattern);
      const parameters = checked(setup, place, () => parametersOf(method, inner.args)) ?? [];
      const signature = { place, patterns, parameters };
      const handler = new ControllerMethod(setup, bean, method, signature, planner);
      return mappings.map((mapping) => ({ ...mapping, handler }));
    };
    return bean.class.methods.flatMap((method) =>
      nearestMappings(declarationsOf(method)).flatMap((inner) => readMethod(method, inner)),
    );
  });
  reportDuplicates(setup, routes);
  return routes;
}

/** On any other bean, a mapping would only ever show as a 404, and an exception handler as a 500. */
export function warnOfStrayMethods(setup: Setup, beans: readonly AnnotatedBean[]): void {
  const byInfo = new Map(beans.map((bean) => [bean.info, bean]));
  for (const info of setup.beans) {
    const bean = byInfo.get(info);
    if (bean && isController(bean)) continue;
    const members = info.class?.members ?? [];
    const warn = (message: string, remedy: string): void =>
      setup.warn({ code: 'NOT_A_CONTROLLER', place: info.place, message, remedy });
    if (members.some((member) => nearestMappings([member]).length > 0)) {
      warn(
        'This bean has mapped methods, but is not a controller, so they get no requests.',
        'Put @Controller() or @RestController() on its class.',
      );
    } else if (!(bean && isAdvice(bean)) && members.some((member) => Marks.exceptionHandler.on(member))) {
      warn(
        'This bean has exception handlers, but is neither a controller nor advice, so they get no errors.',
        'Put @ControllerAdvice() or @RestControllerAdvice() on its class.',
      );
    }
  }
}

export function describeRoute(mapping: Mapping): string {
  return `${mapping.methods.join(',') || 'ANY'} ${mapping.pattern.text}${describeConditions(mapping)}`;
}

/** The mappings of the first declaration that has any: a subclass's replace those that it inherits. */
function nearestMappings(declarations: readonly Pick<ClassInfo, 'marks'>[]): MappingOptions[] {
  const lists = declarations.map((declaration) => MAPPINGS.flatMap((mapping) => mapping.allOn(declaration)));
  return lists.find((list) => list.length > 0) ?? [];
}

function reportDuplicates(setup: Setup, routes: readonly Route<ControllerMethod>[]): void {
  const taken = new Map<string, Route<ControllerMethod>>();
  for (const route of routes) {
    for (const identity of identitiesOf(route)) {
      const rival = taken.get(identity) ?? route;
      taken.set(identity, rival);
      if (rival === route) continue;
      setup.error({
        code: 'DUPLICATE_MAPPING',
        place: route.handler.place,
        message: `${describeRoute(route)} takes the same requests as ${describeRoute(rival)} of ${rival.handler.place}.`,
        remedy: 'Change one of the paths, or tell them apart by method, params, headers, consumes or produces.',
      });
    }
  }
}
