import { ApplicationContext, StartupError, type ContextOptions, type Settings } from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { lazy } from '../../../internal/memoize.js';
import { problem } from '../../../internal/problems.js';
import { INTERRUPTION, LISTENING } from '../../../internal/shared-keys.js';
import { hasShutdownHook } from '../settings/settings.js';
import { GracefulServer } from './graceful-server.js';
import { listen } from './listen.js';
import { REQUEST_PIPELINE, type RequestPipeline } from './request-pipeline.js';
import { closeOnSignal, exitIfAlone } from './shutdown-hook.js';

/** A context that is served over HTTP. */
export interface WebApplication extends AsyncDisposable {
  readonly context: ApplicationContext;
  /** Where it listens, with the context path and without a last slash. */
  readonly url: string;
  /** Where `/health` and `/metrics` are served, without a last slash. It is there only if `management.port` is set. */
  readonly managementUrl?: string | undefined;
  /**
   * Fails `/health`, serves on for `server.shutdown-delay`, and stops listening. It then lets the requests under way
   * finish within `server.shutdown-timeout`, and closes the context.
   */
  readonly close: () => Promise<void>;
}

/** How long a probe or a scrape that is under way gets, once everything else has closed. */
const MANAGEMENT_TIMEOUT_MS = 1000;
/** The keys that mean nothing on a server that is not ours. */
const OWN_SERVER_KEYS = ['management.port', 'server.keep-alive-timeout', 'server.shutdown-delay'];

/**
 * Starts an application and serves its controllers over HTTP.
 *
 * @example const app = await WebApplication.run({ beans: [Users], properties: { 'server.port': 8080 } });
 */
export const WebApplication = {
  /** Starts a context, and listens on `server.port`. Rejects with a `StartupError` as `ApplicationContext.create` does. */
  async run(options?: ContextOptions | string): Promise<WebApplication> {
    const interruption = new AbortController();
    let app: WebApplication | undefined;
    let withdrawHook: (() => void) | undefined;

    async function onSignal(signal: NodeJS.Signals): Promise<void> {
      if (!app) {
        process.stderr.write(`${signal}: start-up stops after the step under way. A second signal ends it at once.\n`);
        interruption.abort(interrupted(signal));
      }
      // The caller of `run` gets the error of a start that failed.
      const started = app ?? (await starting.catch(() => undefined));
      await started?.close();
    }

    // The hook is in place before any bean starts. A container's first process ignores a signal that has no listener.
    function onConfigured(settings: Settings): AbortSignal {
      if (hasShutdownHook(settings)) withdrawHook = closeOnSignal(onSignal);
      return interruption.signal;
    }

    const given = { ...(typeof options === 'string' ? { config: options } : options), [INTERRUPTION]: onConfigured };
    const starting = start(given, interruption.signal, () => withdrawHook?.());
    try {
      app = await starting;
      return app;
    } catch (error) {
      if (error instanceof StartupError && error.problems.every(({ code }) => code === 'START_INTERRUPTED')) {
        await exitIfAlone();
      }
      withdrawHook?.();
      throw error;
    }
  },
};

/** A listener for `node:http` and `node:https`. As middleware, it passes on the paths that it does not know. */
export function createDispatcher(
  context: ApplicationContext,
): (request: IncomingMessage, response: ServerResponse, next?: () => void) => void {
  const pipeline = context.getBean(REQUEST_PIPELINE);
  const { setup } = pipeline;
  for (const key of OWN_SERVER_KEYS.filter((each) => setup.settings.get(each))) {
    const message = `${key} has no effect under createDispatcher(), which starts no server.`;
    const remedy = 'Start the application with WebApplication.run(), or remove the key.';
    setup.warn(problem('IGNORED_SETTING', setup.settings.placeOf(key), message, remedy));
  }
  return (request, response, next) => void pipeline.serve(request, response, next);
}

function interrupted(signal: NodeJS.Signals): StartupError {
  const message = `${signal} came before the application had started. What had started has been closed.`;
  return new StartupError([problem('START_INTERRUPTED', 'start-up', message, 'Start it again when it is wanted.')]);
}

async function start(
  options: ContextOptions,
  interruption: AbortSignal,
  onClosed: () => void,
): Promise<WebApplication> {
  let onListening!: () => void;
  const listening = new Promise<void>((resolve) => {
    onListening = resolve;
  });
  const given = { ...options, [LISTENING]: listening };
  const context = await ApplicationContext.create(given);
  try {
    // A signal that came during synchronous work is delivered only once the event loop has made a whole turn.
    await nextTurn().then(() => nextTurn());
    interruption.throwIfAborted();
    const app = await serve(context, onClosed);
    onListening();
    return app;
  } catch (error) {
    await context.close();
    throw error;
  }
}

async function serve(context: ApplicationContext, onClosed: () => void): Promise<WebApplication> {
  const pipeline = context.getBean(REQUEST_PIPELINE);
  const { settings } = pipeline.plan;
  const { port, host, shutdownDelay, shutdownTimeout } = settings;
  const logger = pipeline.setup.logger();
  const server = new GracefulServer(
    (request, response) => pipeline.serve(request, response),
    settings.keepAliveTimeout,
  );
  pipeline.useOwnServer();
  // A closed socket knows its address only if that was read before, and without it no forwarded header would count.
  if (settings.trustProxy.length > 0) server.on('connection', (socket) => socket.remoteAddress);
  const management = settings.management.port === undefined ? undefined : await managementServer(pipeline);

  // In this order, /health never passes before requests are taken.
  const url = (await listen(server, 'server', { port, host }, logger)) + settings.contextPath;
  let managementUrl: string | undefined;
  try {
    // Workers of a cluster would otherwise share the port, and each scrape would read another process's counts.
    managementUrl =
      management && (await listen(management, 'management', { ...settings.management, exclusive: true }, logger));
  } catch (error) {
    await server.stop(0);
    throw error;
  }

  const stop = async (): Promise<void> => {
    pipeline.isClosing = true;
    if (shutdownDelay > 0) {
      logger.info(`Closing in ${shutdownDelay} ms (server.shutdown-delay)`);
      server.drain();
      await new Promise((resolve) => setTimeout(resolve, shutdownDelay));
    }
    pipeline.stopEventStreams();
    if (!(await server.stop(shutdownTimeout))) {
      logger.warn(`Requests were still under way after ${shutdownTimeout} ms (server.shutdown-timeout)`);
    }
    try {
      await context.close();
    } finally {
      // Last, since a liveness probe that failed would have the process killed while its beans close.
      await management?.stop(MANAGEMENT_TIMEOUT_MS);
      onClosed();
    }
  };
  const close = lazy(stop);
  logger.info(`Listening on ${url}`);
  if (managementUrl) logger.info(`Health and metrics are on ${managementUrl}`);
  return { context, url, managementUrl, close, [Symbol.asyncDispose]: close };
}

async function managementServer(pipeline: RequestPipeline): Promise<GracefulServer> {
  const { Management } = await import('../management/management.js');
  const { routes, settings } = pipeline.plan;
  const mappedMethods = routes.flatMap(({ methods }) => methods);
  const management = new Management(pipeline.setup, mappedMethods, () => pipeline.isClosing);
  pipeline.observe(management.observe);
  return new GracefulServer((request, response) => management.serve(request, response), settings.keepAliveTimeout);
}
