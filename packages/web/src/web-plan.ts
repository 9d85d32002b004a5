import type { InspectSection, Setup } from '@mini/core';
import { annotatedBeans } from './beans.js';
import { ArgumentPlanner } from './binding/argument-planner.js';
import { FlashScope } from './binding/flash.js';
import type { Handler } from './call.js';
import { checked } from './declaration-error.js';
import { staticFilesRoute } from './handling/built-in-handlers.js';
import type { ControllerMethod } from './handling/controller-method.js';
import { describeRoute, isController, readRoutes, warnOfStrayMethods } from './handling/controllers.js';
import { ExceptionHandlers } from './handling/exception-handlers.js';
import { Interceptors } from './handling/interceptors.js';
import type { Route } from './routing/route-table.js';
import { readSettings, type WebSettings } from './settings.js';

/** Everything about an application's requests that can be settled before a bean is built. */
export interface WebPlan {
  readonly settings: WebSettings;
  readonly routes: readonly Route<ControllerMethod>[];
  readonly files: Route<Handler> | undefined;
  readonly interceptors: Interceptors;
  readonly exceptionHandlers: ExceptionHandlers;
  readonly flash: FlashScope;
}

export function planWeb(setup: Setup): WebPlan {
  const settings = readSettings(setup);
  const beans = annotatedBeans(setup);
  const controllers = beans.filter(isController);
  const flash = new FlashScope();
  const planner = new ArgumentPlanner(setup, beans, flash);
  const { folder, mapping, maxAge } = settings.static;
  const place = setup.settings.placeOf('web.static.mapping');
  warnOfStrayMethods(setup, beans);
  return {
    settings,
    routes: readRoutes(setup, controllers, planner),
    files: folder ? checked(setup, place, () => staticFilesRoute(folder, mapping, maxAge)) : undefined,
    interceptors: new Interceptors(setup, beans),
    exceptionHandlers: new ExceptionHandlers(setup, beans, planner),
    flash,
  };
}

/** The routes, for `mini inspect`. */
export function routeSection({ routes, files, settings }: WebPlan): InspectSection {
  const targets = [
    ...routes.map((route) => ({ route, handler: route.handler.place })),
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
