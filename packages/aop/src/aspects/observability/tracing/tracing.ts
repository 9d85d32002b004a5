import type { Setup } from '@mini/core';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { problem } from '../../../../../internal/problems.js';
import { ROUTE_CHANNEL } from '../../../../../internal/shared-keys.js';
import type { AspectKind } from '../../../kinds/aspect-kind.js';
import { idsOf, nameServerSpan, type OpenTelemetry } from './active-span.js';
import { traceCalls } from './trace-calls.js';

export const tracing: AspectKind = {
  name: 'tracing',
  options: {},
  create({ setup }) {
    let api: OpenTelemetry | undefined;
    const onRoute = (route: unknown): void => api && nameServerSpan(api, route);
    return {
      async configure(_options, prefix) {
        if (api) return;
        api = await importApi(setup, prefix);
        setup.addLogFields(() => api && idsOf(api, api.trace.getActiveSpan()));
      },
      planned: () => subscribe(ROUTE_CHANNEL, onRoute),
      advise: (method) => (api ? traceCalls(api, setup, method) : (call) => call.proceed()),
      closed: () => void unsubscribe(ROUTE_CHANNEL, onRoute),
    };
  },
};

async function importApi(setup: Setup, prefix: string): Promise<OpenTelemetry | undefined> {
  try {
    return await import('@opentelemetry/api');
  } catch (cause) {
    const message = 'Tracing needs @opentelemetry/api, which cannot be loaded.';
    const remedy = 'Install it, along with an OpenTelemetry SDK.';
    setup.error(problem('INVALID_ASPECT', setup.settings.placeOf(`${prefix}.use`), message, remedy, cause));
    return undefined;
  }
}
