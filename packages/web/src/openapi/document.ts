import type { Setup } from '@mini/core';
import { problem, type Fault } from '../../../internal/problems.js';
import type { PlannedRoute } from '../handling/controllers.js';
import { hasConditions, USUAL_METHODS } from '../routing/conditions.js';
import type { WebSettings } from '../settings/settings.js';
import { describeRequest } from './describe-request.js';
import { describeResponses } from './describe-responses.js';
import type { Operation, Parameter } from './document-types.js';
import { mergeOperations } from './merge-operations.js';
import { PathTemplate } from './path-template.js';
import { RouteSchemas } from './route-schemas.js';
import { SchemaComponents } from './schema-components.js';

const OPENAPI_METHODS = [...USUAL_METHODS, 'HEAD', 'OPTIONS', 'TRACE'];
/** OpenAPI ignores a parameter for one of these, since it has other ways to describe them. */
const RESERVED_HEADERS = ['accept', 'content-type', 'authorization'];
const AUTHORIZATION = { type: 'apiKey', in: 'header', name: 'Authorization' };

/** Describes the routes that write a body as an OpenAPI 3.1 document, and warns of what it has to leave out. */
export async function describeApi(
  setup: Setup,
  routes: readonly PlannedRoute[],
  settings: WebSettings,
): Promise<object> {
  const components = new SchemaComponents();
  const variableNames = new Map<string, string[]>();
  const paths = new Map<string, Map<string, Operation>>();

  for (const route of routes.filter(({ handler }) => handler.writesBody)) {
    const warn = ({ message, remedy }: Fault): void =>
      setup.warn(problem('INCOMPLETE_OPENAPI', route.handler.place, message, remedy));
    const schemas = new RouteSchemas(components, route.handler.method.methodName, warn);
    const template = new PathTemplate(route.pattern, variableNames);
    for (const method of methodsOf(route, routes)) {
      if (!OPENAPI_METHODS.includes(method)) {
        warn({
          message: `OpenAPI 3.1 has no method ${method}, so the document leaves it out.`,
          remedy: "Describe it in your API's own documentation.",
        });
        continue;
      }
      const operation: Operation = {
        tags: [tagOf(route)],
        summary: route.summary,
        operationId: route.handler.method.methodName,
        ...(await describeRequest(route, method, template, schemas)),
        responses: describeResponses(route, schemas),
      };
      const operations = paths.get(template.text) ?? new Map<string, Operation>();
      const earlier = operations.get(method);
      paths.set(template.text, operations.set(method, earlier ? mergeOperations(earlier, operation) : operation));
    }
  }

  const all = [...paths.values()].flatMap((operations) => [...operations.values()]);
  const ids = new Set<string>();
  const pathItem = (operations: Map<string, Operation>): object =>
    Object.fromEntries(Array.from(operations, ([method, each]) => [method.toLowerCase(), finish(each, ids)]));
  return {
    openapi: '3.1.0',
    info: { title: settings.openapi.title, version: settings.openapi.version },
    servers: serversFor(settings.contextPath),
    paths: Object.fromEntries(Array.from(paths, ([path, operations]) => [path, pathItem(operations)])),
    components: {
      schemas: components.toJSON(),
      securitySchemes: all.some(authorizationOf) ? { authorization: AUTHORIZATION } : undefined,
    },
  };
}

/** A relative URL, so that the document holds under any host name. */
export function serversFor(contextPath: string): object[] {
  return [{ url: contextPath || '/' }];
}

/** A mapping that names no method gets the usual ones, less those that never reach it. */
function methodsOf(route: PlannedRoute, all: readonly PlannedRoute[]): readonly string[] {
  if (route.methods.length > 0) return route.methods;
  const rivals = hasConditions(route) ? [] : all.filter(({ pattern }) => pattern.shape === route.pattern.shape);
  const taken = rivals.filter((rival) => !hasConditions(rival)).flatMap(({ methods }) => methods);
  if (route.handler.arguments.some(({ source }) => source === 'body')) taken.push('GET');
  return USUAL_METHODS.filter((method) => !taken.includes(method));
}

function tagOf({ handler: { method } }: PlannedRoute): string {
  return method.beanType?.name.replace(/(?<=.)Controller$/, '') || method.beanName;
}

/** Makes an operation's id unique among `ids`, and moves the headers that may not be parameters. */
function finish(operation: Operation, ids: Set<string>): object {
  let { operationId } = operation;
  for (let number = 2; ids.has(operationId); number++) operationId = `${operation.operationId}${number}`;
  ids.add(operationId);
  const parameters = operation.parameters.filter((each) => !RESERVED_HEADERS.some((name) => isHeader(each, name)));
  const authorization = authorizationOf(operation);
  return {
    ...operation,
    operationId,
    parameters: parameters.length > 0 ? parameters : undefined,
    // An empty requirement says that a client may also send none.
    security: authorization && [{ authorization: [] }, ...(authorization.required ? [] : [{}])],
  };
}

function authorizationOf({ parameters }: Operation): Parameter | undefined {
  return parameters.find((parameter) => isHeader(parameter, 'authorization'));
}

function isHeader(parameter: Parameter, name: string): boolean {
  return parameter.in === 'header' && parameter.name.toLowerCase() === name;
}
