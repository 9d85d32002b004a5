// Node runs the entry script only after this module, so the top-level await starts the aspects before the application.
import type { ApplicationContext } from '@mini/core';
import { SHARED_CONTEXT } from '../../../internal/shared-keys.js';
import { start } from './start.js';

/**
 * The context that `node --import @mini/aop/register` starts. It holds `Timings`, `Aspects`, the `Logger` and the
 * aspects' own beans.
 *
 * @example
 * import { Timings } from '@mini/aop';
 * import { context } from '@mini/aop/register';
 *
 * app.get('/metrics', (request, response) => response.send(context.getBean(Timings).prometheus()));
 */
export const context: ApplicationContext = await start(new URL('hooks-thread.js', import.meta.url));

Object.defineProperty(globalThis, SHARED_CONTEXT, { value: context, configurable: true });
