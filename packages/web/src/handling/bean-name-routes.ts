import { reflect, type BeanInfo, type ClassInfo, type MethodInfo, type Setup } from '@mini/core';
import { IncomingMessage, ServerResponse } from 'node:http';
import { problem } from '../../../internal/problems.js';
import type { ArgumentPlanner } from '../binding/argument-planner.js';
import { inheritedMarks } from '../declarations/annotated-beans.js';
import { reportFaults } from '../declarations/declaration-error.js';
import { combine } from '../routing/mapping.js';
import type { Route } from '../routing/route-table.js';
import { ControllerMethod } from './controller-method.js';

/** Stands for the class of a bean that shows what it is only once it is built. */
class RequestHandler {
  handleRequest(): void {}
}

const PARAMETERS = [IncomingMessage, ServerResponse].map((type) => ({
  name: undefined,
  type,
  hasDefault: false,
  isRest: false,
  marks: [],
}));

/** A bean whose name is a path handles that path, for any method, in `handleRequest(request, response)`. */
export function beanNameRoutes(setup: Setup, planner: ArgumentPlanner): Route<ControllerMethod>[] {
  return setup.beans.flatMap((info) => {
    const paths = [info.name, ...info.aliases].filter((name) => name.startsWith('/'));
    if (paths.length === 0) return [];
    if (!handleRequestOf(classOf(info))) {
      const message = `Its name, "${paths[0]}", looks like a path, but it has no method handleRequest, so that path is not mapped to it.`;
      const remedy = `Give it handleRequest(request, response). For a prefix to its mappings, write @RequestMapping('${paths[0]}').`;
      setup.warn(problem('NOT_A_CONTROLLER', info.place, message, remedy));
      return [];
    }
    const place = `${info.place}.handleRequest()`;
    const handler = requestHandlerOf(setup, info, planner, place);
    const mappings = reportFaults(setup, place, () => combine({}, { path: paths })) ?? [];
    return mappings.map((mapping) => ({ ...mapping, handler }));
  });
}

/** The bean's `handleRequest`. For a `HandlerMapping`, which has none, it stands for the functions that the bean gives. */
export function requestHandlerOf(
  setup: Setup,
  info: BeanInfo,
  planner: ArgumentPlanner,
  place: string,
): ControllerMethod {
  const type = classOf(info);
  const method = handleRequestOf(type) ?? handleRequestOf(reflect(RequestHandler))!;
  const signature = { place, parameters: PARAMETERS, patterns: [] };
  return new ControllerMethod(setup, { info, class: type, marks: inheritedMarks(type) }, method, signature, planner);
}

function classOf({ class: declared, madeBy }: BeanInfo): ClassInfo {
  return declared && (madeBy === 'class' || handleRequestOf(declared)) ? declared : reflect(RequestHandler);
}

function handleRequestOf({ methods }: ClassInfo): MethodInfo | undefined {
  return methods.find(({ name }) => name === 'handleRequest');
}
