import type { InspectSection, Setup } from '@mini/core';
import { ArgumentPlanner } from '../binding/argument-planner.js';
import { FlashScope } from '../binding/flash.js';
import { annotatedBeans } from '../declarations/annotated-beans.js';
import { reportFaults } from '../declarations/declaration-error.js';
import { staticFilesRoute } from '../handling/built-in-handlers.js';
import {
  describeRoute,
  isController,
  readRoutes,
  warnOfStrayMethods,
  type PlannedRoute,
} from '../handling/controllers.js';
import { ExceptionHandlers } from '../handling/exception-handlers.js';
import { readHandlerMappings } from '../handling/handler-mappings.js';
import { Interceptors } from '../handling/interceptors.js';
import { privateFiles } from '../handling/private-files.js';
import type { BuiltInRoute } from '../openapi/routes.js';
import { Themes } from '../preferences/themes.js';
import { directClient, type ClientResolver } from '../request/client.js';
import type { Route } from '../routing/route-table.js';
import { readSettings, type WebSettings } from '../settings/settings.js';
import { warnOfJsp } from '../views/view-resolver.js';

/** Everything about an application's requests that can be settled before a bean is built. */
export interface WebPlan {
  readonly settings: WebSettings;
  readonly routes: readonly PlannedRoute[];
  /** Those of the OpenAPI document and its UI. */
  readonly builtInRoutes: readonly BuiltInRoute[];
  readonly files: Route | undefined;
  readonly clientOf: ClientResolver;
  readonly interceptors: Interceptors;
  readonly exceptionHandlers: ExceptionHandlers;
  readonly flash: FlashScope;
  readonly askMappings: ReturnType<typeof readHandlerMappings>;
  readonly viewLocale: ArgumentPlanner['viewLocale'];
  readonly themes: Themes | undefined;
}

export async function planWeb(setup: Setup): Promise<WebPlan> {
  const settings = readSettings(setup);
  const beans = annotatedBeans(setup);
  const controllers = beans.filter(isController);
  const flash = new FlashScope();
  const planner = new ArgumentPlanner(setup, beans, flash);
  const { folder, mapping, maxAge } = settings.static;
  const place = setup.settings.placeOf('web.static.mapping');
  warnOfStrayMethods(setup, beans);
  warnOfJsp(setup, settings.view);
  const routes = readRoutes(setup, controllers, planner);
  // An application that does not ask for these never loads them.
  const openApi = settings.openapi.path === undefined ? undefined : await import('../openapi/routes.js');
  const proxies = settings.trustProxy.length === 0 ? undefined : await import('../request/trusted-proxies.js');
  return {
    settings,
    routes,
    builtInRoutes: (await openApi?.openApiRoutes(setup, routes, settings)) ?? [],
    clientOf: proxies?.clientBehindProxies(setup, settings.trustProxy) ?? directClient,
    files: folder
      ? reportFaults(setup, place, () => staticFilesRoute(folder, mapping, maxAge, privateFiles(setup, folder)))
      : undefined,
    interceptors: new Interceptors(setup, beans),
    exceptionHandlers: new ExceptionHandlers(setup, beans, planner),
    flash,
    askMappings: readHandlerMappings(setup, planner),
    viewLocale: planner.viewLocale,
    themes: Themes.read(setup, settings.theme),
  };
}

/** The OpenAPI document, for `mini inspect --openapi`, whether or not the application serves it. */
export async function openApiSection(setup: Setup, { routes, settings }: WebPlan): Promise<InspectSection> {
  const { describeApi } = await import('../openapi/document.js');
  return { key: 'openapi', title: 'OpenAPI', lines: [], data: await describeApi(setup, routes, settings) };
}

/** The routes, for `mini inspect`. */
export function routeSection({ routes, builtInRoutes, files, settings }: WebPlan): InspectSection {
  const targets = [
    ...routes.map((route) => ({ route, handler: route.handler.place })),
    ...builtInRoutes.map((route) => ({ route, handler: route.description })),
    ...(files ? [{ route: files, handler: `the files in ${settings.static.folder}` }] : []),
  ].sort((a, b) => a.route.pattern.text.localeCompare(b.route.pattern.text, 'en'));
  const width = targets.reduce((widest, { route }) => Math.max(widest, describeRoute(route).length), 0);
  return {
    key: 'routes',
    title: settings.contextPath ? `Routes under ${settings.contextPath}` : 'Routes',
    lines: targets.map(({ route, handler }) => `${describeRoute(route).padEnd(width)}  ${handler}`),
    data: targets.map(({ route: { methods, pattern, params, headers, consumes, produces }, handler }) => ({
      methods,
      path: pattern.text,
      params: params.map(({ text }) => text),
      headers: headers.map(({ text }) => text),
      consumes,
      produces,
      handler,
    })),
  };
}
