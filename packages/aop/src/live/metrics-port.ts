import type { Setup } from '@mini/core';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { messageOf, problem } from '../../../internal/problems.js';
import { PROMETHEUS_CONTENT_TYPE } from '../../../internal/prometheus.js';
import { timingsOf } from '../metrics/timings.js';

const REMEDY =
  "Choose another aop.metrics-port (0 takes any that is free) or aop.metrics-host. Each process needs its own, a cluster's primary too.";

/** Serves the context's `Timings` as `/metrics`, without keeping the process alive. Returns a function that stops it. */
export async function serveMetrics(setup: Setup, port: number, host: string): Promise<() => void> {
  const timings = timingsOf(setup);
  const server = createServer(({ method, url = '' }, response) => {
    if (url.split('?', 1)[0] !== '/metrics') {
      response.writeHead(404, { 'content-type': 'text/plain' }).end('This port serves /metrics.\n');
    } else if (method !== 'GET' && method !== 'HEAD') {
      response.writeHead(405, { allow: 'GET, HEAD' }).end();
    } else {
      response.writeHead(200, { 'content-type': PROMETHEUS_CONTENT_TYPE, 'cache-control': 'no-store' });
      response.end(timings.prometheus({ type: 'histogram' }));
    }
  });
  server.unref().on('connection', (socket) => socket.unref());
  try {
    // A cluster's workers must not share the port, or each scrape would get the figures of whichever answered.
    await once(server.listen({ port, host, exclusive: true }), 'listening');
    server.on('error', (err) => setup.logger().error({ err }, 'The metrics port could not accept a connection'));
    const origin = `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
    setup.logger().info(`Metrics are on ${origin}/metrics`);
  } catch (error) {
    const isTaken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const message = `No metrics are served, since ${isTaken ? `port ${port} is in use` : messageOf(error)}.`;
    setup.warn(problem('LISTEN_FAILED', setup.settings.placeOf('aop.metrics-port'), message, REMEDY));
  }
  return () => server.close().closeAllConnections();
}
