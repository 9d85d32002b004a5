import { StartupError, type Logger } from '@mini/core';
import { once } from 'node:events';
import type { Server } from 'node:http';
import { isIPv6, type AddressInfo, type ListenOptions } from 'node:net';
import { problem } from '../../../internal/problems.js';

const REMEDIES = {
  server: 'Choose another server.port (0 takes any that is free) or server.host, or stop what is using the port.',
  management:
    'Choose another management.port (0 takes any that is free) or management.host. Each process needs its own, apart from server.port.',
};

/** Starts a server and gives its origin, or rejects with a `StartupError` about the keys under `prefix`. */
export async function listen(
  server: Server,
  prefix: keyof typeof REMEDIES,
  options: ListenOptions,
  logger: Logger,
): Promise<string> {
  try {
    await once(server.listen(options), 'listening');
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const fault = code === 'EADDRINUSE' ? `Port ${options.port} is in use.` : `The server cannot listen: ${message}.`;
    throw new StartupError([problem('LISTEN_FAILED', `${prefix}.port`, fault, REMEDIES[prefix], cause)]);
  }
  server.on('error', (err) => logger.error({ err }, 'The server could not accept a connection'));
  const { address, port } = server.address() as AddressInfo;
  const host = options.host ?? address;
  if (host === '::' || host === '0.0.0.0') return `http://localhost:${port}`;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
