import { ApplicationContext, type Extension, type ExtensionHooks, type Setup } from '@mini/core';
import { lazy } from '../../internal/memoize.js';
import { Filter } from './handling/filters.js';
import { warnOfUnaskedChecks } from './management/health-check.js';
import { checkProvidedBeans, warnOfMissingTokens } from './plan/provided-beans.js';
import { openApiSection, planWeb, routeSection, type WebPlan } from './plan/web-plan.js';
import { REQUEST_PIPELINE, RequestPipeline } from './server/request-pipeline.js';
import { SessionStore } from './session/session-store.js';
import { warnOfUnknownKeys } from './settings/settings.js';
import { MessageSource, readBundles } from './views/message-source.js';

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
      warnOfMissingTokens(setup);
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
