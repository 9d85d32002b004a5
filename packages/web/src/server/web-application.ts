import { ApplicationContext, Logger, StartupError, type ContextOptions } from '@mini/core';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { FRONT_DOOR } from '../extension.js';
import type { WebSettings } from '../settings.js';
import { GracefulServer } from './graceful-server.js';
import { closeOnSignal } from './shutdown-hook.js';

/** A context that is served over HTTP. */
export interface WebApplication extends AsyncDisposable {
  readonly context: ApplicationContext;
  /** Where it listens, with the context path and without a last slash. */
  readonly url: string;
  /** Stops listening, lets the requests under way finish within `server.shutdown-timeout`, and closes the context. */
  readonly close: () => Promise<void>;
}

export const WebApplication = {
  /** Starts a context, and listens on `server.port`. Rejects with a `StartupError` as `ApplicationContext.create` does. */
  async run(options?: ContextOptions | string): Promise<WebApplication> {
    const context = await ApplicationContext.create(options);
    try {
      return await serve(context);
    } catch (error) {
      await context.close();
      throw error;
    }
  },
};

/** A listener for `node:http` and `node:https`. As middleware, it passes on the paths that it does not know. */
export function createDispatcher(
  context: ApplicationContext,
): (request: IncomingMessage, response: ServerResponse, next?: () => void) => void {
  const door = context.getBean(FRONT_DOOR);
  return (request, response, next) => void door.serve(request, response, next);
}

async function serve(context: ApplicationContext): Promise<WebApplication> {
  const door = context.getBean(FRONT_DOOR);
  const logger = context.getBean(Logger);
  const { settings } = door;
  const server = new GracefulServer((request, response) => door.serve(request, response));
  await listen(server, settings);
  server.on('error', (err) => logger.error({ err }, 'The server could not accept a connection'));

  const stop = async (): Promise<void> => {
    withdrawHook?.();
    if (!(await server.stop(settings.shutdownTimeout))) {
      logger.warn(`Requests were still under way after ${settings.shutdownTimeout} ms (server.shutdown-timeout)`);
    }
    await context.close();
  };
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= stop());
  const withdrawHook = settings.shutdownHook ? closeOnSignal(close) : undefined;
  const url = urlOf(server.address() as AddressInfo, settings);
  logger.info(`Listening on ${url}`);
  return { context, url, close, [Symbol.asyncDispose]: close };
}

async function listen(server: GracefulServer, { port, host }: WebSettings): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new StartupError([
      {
        code: 'LISTEN_FAILED',
        place: 'server.port',
        message: code === 'EADDRINUSE' ? `Port ${port} is in use.` : `The server cannot listen: ${message}.`,
        remedy: 'Choose another server.port (0 takes any that is free) or server.host, or stop what is using the port.',
        cause,
      },
    ]);
  }
}

function urlOf({ address, port }: AddressInfo, { host = address, contextPath }: WebSettings): string {
  const name = host === '::' || host === '0.0.0.0' ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
  return `http://${name}:${port}${contextPath}`;
}
