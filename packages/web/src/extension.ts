import { ApplicationContext, MetricsSource, type Extension, type ExtensionHooks, type Setup } from '@mini/core';
import { lazy } from '../../internal/memoize.js';
import { problem } from '../../internal/problems.js';
import { Filter } from './handling/filters.js';
import { HealthCheck, warnOfUnaskedChecks } from './management/health-check.js';
import { openApiSection, planWeb, routeSection, type WebPlan } from './plan/web-plan.js';
import { REQUEST_PIPELINE, RequestPipeline } from './server/request-pipeline.js';
import { SessionStore } from './session/session-store.js';
import { warnOfUnknownKeys, type WebSettings } from './settings/settings.js';
import { MessageSource, readBundles } from './views/message-source.js';
import { ViewResolver } from './views/view-resolver.js';

/** The extension that reads controllers. Importing this package registers it; a bundle may need it in `extensions`. */
export function web(): Extension {
  return { name: 'web', setUp };
}

function setUp(setup: Setup): ExtensionHooks {
  let plan: WebPlan;
  let pipeline: RequestPipeline | undefined;
  // This waits for a sign that the context serves requests: one that does not should read no files.
  const readMessages = lazy(
    () => new MessageSource(readBundles(setup, plan.settings.messagesBasename), plan.settings.locale),
  );

  setup.reserve(SessionStore);
  setup.reserve(Filter);
  setup.add({ provide: MessageSource, lazy: true, factory: readMessages });
  setup.add({
    provide: REQUEST_PIPELINE,
    name: 'mini.web.dispatcher',
    lazy: true,
    inject: [ApplicationContext, MessageSource],
    factory(context: ApplicationContext, source: MessageSource) {
      warnOfUnknownKeys(setup);
      pipeline = new RequestPipeline(plan, setup, context, source);
      return pipeline;
    },
  });

  return {
    async plan() {
      plan = await planWeb(setup);
      if (plan.settings.management.port !== undefined) warnOfUnaskedChecks(setup);
      if (plan.routes.length === 0) return;
      warnOfUnknownKeys(setup);
      readMessages();
    },
    ready: () => checkProvidedBeans(setup, plan.settings),
    closing() {
      if (!pipeline) return;
      pipeline.isClosing = true;
      pipeline.stopEventStreams();
    },
    async inspect({ openapi }) {
      if (!plan) return [];
      if (openapi) return [await openApiSection(setup, plan)];
      return plan.routes.length > 0 || plan.files ? [routeSection(plan)] : [];
    },
  };
}

/** What is provided under a token can be anything, and shows what it is only once it is built. */
function checkProvidedBeans(setup: Setup, { management }: WebSettings): void {
  const roles = [
    { key: Filter, methods: [], remedy: 'Provide a function of (request, response, next).' },
    {
      key: SessionStore,
      methods: ['get', 'set', 'delete'],
      remedy: 'Provide a Keyv, or an object with get, set and delete.',
    },
    { key: ViewResolver, methods: ['resolveViewName'], remedy: 'Give it a method resolveViewName(name, locale).' },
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
