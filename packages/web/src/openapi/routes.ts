import type { Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { builtInRoute } from '../handling/built-in-handlers.js';
import { describeRoute, type PlannedRoute } from '../handling/controllers.js';
import { ResponseEntity } from '../results/response-entity.js';
import { takesMethod } from '../routing/conditions.js';
import type { Route } from '../routing/route-table.js';
import type { WebSettings } from '../settings/settings.js';
import { describeApi, serversFor } from './document.js';
import { swaggerUiRoutes } from './swagger-ui.js';

/** A route of the framework's own. */
export interface BuiltInRoute extends Route {
  /** What it serves, for `mini inspect` and for errors. */
  readonly description: string;
}

/** The routes of the OpenAPI document and of Swagger UI. Filters and interceptors guard them as they do any other. */
export async function openApiRoutes(
  setup: Setup,
  routes: readonly PlannedRoute[],
  settings: WebSettings,
): Promise<BuiltInRoute[]> {
  const { path, ui } = settings.openapi;
  if (path === undefined) return [];
  const document = await describeApi(setup, routes, settings);
  // Only a request shows where Express or a proxy has mounted the application.
  const documentRoute = builtInRoute(path, 'openApi', ({ exchange }) =>
    ResponseEntity.ok({ ...document, servers: serversFor(exchange.forwardedContextPath) }).contentType(
      'application/json',
    ),
  );
  const uiRoutes = ui === undefined ? [] : swaggerUiRoutes(setup, ui, path, settings.openapi.title);
  const builtIn = [
    { ...documentRoute, description: 'the OpenAPI document (web.openapi.path)' },
    ...uiRoutes.map((route) => ({ ...route, description: 'Swagger UI (web.openapi.ui)' })),
  ];
  reportClashes(setup, builtIn, routes);
  return builtIn;
}

function reportClashes(setup: Setup, builtIn: readonly BuiltInRoute[], routes: readonly PlannedRoute[]): void {
  const taken = new Map(
    routes.filter((route) => takesMethod(route, 'GET')).map(({ pattern, handler }) => [pattern.text, handler.place]),
  );
  for (const route of builtIn) {
    const rival = taken.get(route.pattern.text);
    taken.set(route.pattern.text, route.description);
    if (rival === undefined) continue;
    const message = `${describeRoute(route)} is also the path of ${route.description}.`;
    setup.error(problem('DUPLICATE_MAPPING', rival, message, 'Change one of the paths.'));
  }
}
