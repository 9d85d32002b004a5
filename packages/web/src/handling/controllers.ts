import { reflect, type ClassInfo, type MethodInfo, type Setup } from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import { relax } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { parametersOf, type ArgumentPlanner } from '../binding/argument-planner.js';
import { declarationsOf, type AnnotatedBean } from '../declarations/annotated-beans.js';
import { MAPPINGS, Annotations } from '../declarations/annotations.js';
import { reportFaults } from '../declarations/declaration-error.js';
import type { MappingOptions } from '../declarations/mapping-options.js';
import { combine, contradictionIn, describeConditions, identitiesOf, type Mapping } from '../routing/mapping.js';
import { warnOfRegularExpression } from '../routing/path-pattern.js';
import type { Route } from '../routing/route-table.js';
import { beanNameRoutes } from './bean-name-routes.js';
import { ControllerMethod } from './controller-method.js';

/** A controller's route: its mapping, and through `handler` its arguments and its result. Both can be read as data. */
export interface PlannedRoute extends Route<ControllerMethod>, Pick<MappingOptions, 'returns' | 'summary'> {}

export function isController(bean: AnnotatedBean): boolean {
  return (Annotations.controller.on(bean) ?? Annotations.restController.on(bean)) !== undefined;
}

export function isAdvice(bean: AnnotatedBean): boolean {
  return (Annotations.advice.on(bean) ?? Annotations.restAdvice.on(bean)) !== undefined;
}

/** Every route of every controller. Mappings that can't work are reported. */
export function readRoutes(
  setup: Setup,
  controllers: readonly AnnotatedBean[],
  planner: ArgumentPlanner,
): PlannedRoute[] {
  const routes = controllers.flatMap((bean) => {
    const outers = nearestMappings(bean.class.lineage.map(reflect));
    const hasPrefix = outers.length > 0;
    if (!hasPrefix) outers.push({});
    const readMethod = (method: MethodInfo, inner: MappingOptions): PlannedRoute[] => {
      const place = `${bean.info.place}.${method.name}()`;
      const mappings = reportFaults(setup, place, () => outers.flatMap((outer) => combine(outer, inner))) ?? [];
      const patterns = mappings.map(({ pattern }) => pattern);
      const parameters = reportFaults(setup, place, () => parametersOf(method, inner.args)) ?? [];
      const signature = { place, patterns, parameters };
      const handler = new ControllerMethod(setup, bean, method, signature, planner);
      return mappings.map((mapping) => ({ ...mapping, handler, returns: inner.returns, summary: inner.summary }));
    };
    const own = bean.class.methods.flatMap((method) =>
      nearestMappings(declarationsOf(method)).flatMap((inner) => readMethod(method, inner)),
    );
    if (!hasPrefix) warnOfNameAsPath(setup, bean, own);
    return own;
  });
  routes.push(...beanNameRoutes(setup, planner));
  reportDuplicates(setup, routes);
  warnOfContradictions(setup, routes);
  for (const { handler, pattern } of routes) warnOfRegularExpression(setup, handler.place, pattern);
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
      setup.warn(problem('NOT_A_CONTROLLER', info.place, message, remedy));
    if (members.some((member) => nearestMappings([member]).length > 0)) {
      warn(
        'This bean has mapped methods, but is not a controller, so they get no requests.',
        'Put @Controller() or @RestController() on its class.',
      );
    } else if (!(bean && isAdvice(bean)) && members.some((member) => Annotations.exceptionHandler.on(member))) {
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

/** In NestJS, `@Controller('users')` on a `UsersController` is a prefix. A name that starts with `/` is a bean's own route. */
function warnOfNameAsPath(setup: Setup, bean: AnnotatedBean, routes: readonly PlannedRoute[]): void {
  const name = Annotations.controller.on(bean) ?? Annotations.restController.on(bean);
  if (typeof name !== 'string' || name.startsWith('/')) return;
  if (routes.some(({ pattern }) => `${pattern.text}/`.includes(`/${name}/`))) return;
  const isResource = relax(bean.class.type.name).replace(/s?controller$/, '') === relax(name).replace(/s$/, '');
  if (!isResource && !name.includes('/')) return;
  const message = `"${name}" is the name of this bean, and not a prefix of its paths.`;
  const remedy = `For a prefix, add @RequestMapping('/${name}'). For a name, write { name: '${name}' }.`;
  setup.warn(problem('INVALID_MAPPING', bean.info.place, message, remedy));
}

function reportDuplicates(setup: Setup, routes: readonly PlannedRoute[]): void {
  const taken = new Map<string, PlannedRoute>();
  for (const route of routes) {
    for (const identity of identitiesOf(route)) {
      const rival = getOrCreate(taken, identity, () => route);
      if (rival === route) continue;
      const message = `${describeRoute(route)} takes the same requests as ${describeRoute(rival)} of ${rival.handler.place}.`;
      const remedy = 'Change one of the paths, or tell them apart by method, params, headers, consumes or produces.';
      setup.error(problem('DUPLICATE_MAPPING', route.handler.place, message, remedy));
    }
  }
}

function warnOfContradictions(setup: Setup, routes: readonly PlannedRoute[]): void {
  for (const { params, headers, handler } of routes) {
    const pair = contradictionIn(params) ?? contradictionIn(headers);
    if (!pair) continue;
    const message = `No request meets both "${pair[0].text}" and "${pair[1].text}", so this method gets none.`;
    const remedy = "Every condition must hold, the class's too. For one or the other, give the method two mappings.";
    setup.warn(problem('INVALID_MAPPING', handler.place, message, remedy));
  }
}
