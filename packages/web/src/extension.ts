import { ApplicationContext, Logger, token, type Extension, type ExtensionHooks, type Setup } from '@mini/core';
import { Filter } from './handling/filters.js';
import { MessageSource, readBundles } from './results/message-source.js';
import { ViewResolver } from './results/view-resolver.js';
import { FrontDoor } from './server/front-door.js';
import { SessionStore } from './session/session-store.js';
import { warnOfUnknownKeys } from './settings.js';
import { planWeb, routeSection, type WebPlan } from './web-plan.js';

export const FRONT_DOOR = token<FrontDoor>('Dispatcher (import @mini/web before the context is created)');

/** The extension that reads controllers. Importing this package registers it; a bundle may need it in `extensions`. */
export function web(): Extension {
  return { name: 'web', setUp };
}

function setUp(setup: Setup): ExtensionHooks {
  let plan: WebPlan;
  let messages: MessageSource | undefined;
  // This waits for a sign that the context serves requests: one that does not should read no files.
  const readMessages = (): MessageSource =>
    (messages ??= new MessageSource(readBundles(setup, plan.settings.messagesBasename), plan.settings.locale));

  setup.reserve(SessionStore);
  setup.reserve(Filter);
  setup.add({ provide: MessageSource, lazy: true, factory: readMessages });
  setup.add({
    provide: FRONT_DOOR,
    name: 'mini.web.dispatcher',
    lazy: true,
    inject: [ApplicationContext, Logger, MessageSource],
    factory(context: ApplicationContext, logger: Logger, source: MessageSource) {
      warnOfUnknownKeys(setup);
      return new FrontDoor(plan, setup, { context, logger, messages: source });
    },
  });

  return {
    plan() {
      plan = planWeb(setup);
      if (plan.routes.length === 0) return;
      warnOfUnknownKeys(setup);
      readMessages();
    },
    ready: () => checkProvidedBeans(setup),
    inspect: () => (plan?.routes.length || plan?.files ? [routeSection(plan)] : []),
  };
}

/** What is provided under a token can be anything, and shows what it is only once it is built. */
function checkProvidedBeans(setup: Setup): void {
  const roles = [
    { key: Filter, methods: [], remedy: 'Provide a function of (request, response, next).' },
    {
      key: SessionStore,
      methods: ['get', 'set', 'delete'],
      remedy: 'Provide a Keyv, or an object with get, set and delete.',
    },
    { key: ViewResolver, methods: ['resolveViewName'], remedy: 'Give it a method resolveViewName(name, locale).' },
  ];
  for (const { key, methods, remedy } of roles) {
    for (const bean of setup.find(key).filter(({ scope }) => scope === 'singleton')) {
      const instance = setup.get(bean) as Record<string, unknown>;
      const functions = methods.length === 0 ? [instance] : methods.map((name) => instance[name]);
      if (functions.every((each) => typeof each === 'function')) continue;
      setup.error({
        code: 'INVALID_WEB_BEAN',
        place: bean.place,
        message: `This is not a ${key.description}.`,
        remedy,
      });
    }
  }
}
