import { MetricsSource, type Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { hasDependents } from '../declarations/annotated-beans.js';
import { HandlerMapping } from '../exchange/handler-mapping.js';
import { Filter } from '../handling/filters.js';
import { HealthCheck } from '../management/health-check.js';
import { LocaleResolver, ThemeResolver } from '../preferences/resolvers.js';
import { SessionStore } from '../session/session-store.js';
import type { WebSettings } from '../settings/settings.js';
import { ViewResolver } from '../views/view-resolver.js';

/** Spring finds these by their interface or their name. Here only the token counts. */
const RESOLVERS = [
  { key: ViewResolver, method: 'resolveViewName', parameters: 'name, locale', name: /view/i },
  { key: LocaleResolver, method: 'resolveLocale', name: /locale/i },
  { key: ThemeResolver, method: 'resolveThemeName', name: /theme/i },
  { key: HandlerMapping, method: 'getHandler', name: /mapping/i },
];

/** Warns of a bean that is written and named as a resolver, but that lacks the token and that no other bean uses. */
export function warnOfMissingTokens(setup: Setup): void {
  for (const { key, method, name } of RESOLVERS) {
    for (const bean of setup.beans) {
      if (!bean.class || !(method in bean.class.type.prototype) || !name.test(bean.name + bean.place)) continue;
      if (setup.find(key).includes(bean) || hasDependents(setup, bean)) continue;
      const message = `It has a method ${method}, but does not provide the token ${key.description}, so it is never asked.`;
      const remedy = `Mark its class @Component({ provides: ${key.description} }).`;
      setup.warn(problem('INVALID_WEB_BEAN', bean.place, message, remedy));
    }
  }
}

/** What is provided under a token can be anything, and shows what it is only once it is built. */
export function checkProvidedBeans(setup: Setup, { management }: WebSettings): void {
  const roles = [
    { key: Filter, methods: [], remedy: 'Provide a function of (request, response, next).' },
    {
      key: SessionStore,
      methods: ['get', 'set', 'delete'],
      remedy: 'Provide a Keyv, or an object with get, set and delete.',
    },
    ...RESOLVERS.map(({ key, method, parameters = 'request' }) => ({
      key,
      methods: [method],
      remedy: `Give it a method ${method}(${parameters}).`,
    })),
  ];
  const managementRoles = [
    { key: HealthCheck, methods: ['check'], remedy: 'Give it a method check(), which throws when it is unwell.' },
    { key: MetricsSource, methods: ['metrics'], remedy: "Give it a method metrics(), which gives Prometheus's text." },
  ];
  for (const { key, methods, remedy } of [...roles, ...(management.port === undefined ? [] : managementRoles)]) {
    for (const bean of setup.find(key).filter(({ scope }) => scope === 'singleton')) {
      const instance = setup.get(bean) as Record<string, unknown>;
      const functions = methods.length === 0 ? [instance] : methods.map((name) => instance[name]);
      if (functions.every((each) => typeof each === 'function')) continue;
      setup.error(problem('INVALID_WEB_BEAN', bean.place, `This is not a ${key.description}.`, remedy));
    }
  }
}
