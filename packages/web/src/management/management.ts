import { MetricsSource, type Setup } from '@mini/core';
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { PROMETHEUS_CONTENT_TYPE } from '../../../internal/prometheus.js';
import { onOutcome, type RequestObserver } from '../exchange/outcome.js';
import { pathOf } from '../http/request-path.js';
import { HealthCheck } from './health-check.js';
import { HealthProbe } from './health-probe.js';
import { withoutRepeats } from './repeated-metrics.js';
import { RequestMetrics } from './request-metrics.js';

interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string;
}

/** What the management port answers. It goes past the dispatcher, so no filter or interceptor can stand in a probe's way. */
export class Management {
  readonly #setup: Setup;
  readonly #requests: RequestMetrics;
  readonly #probes: readonly HealthProbe[];
  /** By their bean names. */
  readonly #sources: ReadonlyMap<string, MetricsSource>;
  readonly #endpoints = new Map<string, () => Reply | Promise<Reply>>([
    ['/health', () => this.#health()],
    ['/health/live', () => json(200, { status: 'UP' })],
    ['/metrics', () => this.#metrics()],
  ]);
  readonly #isClosing: () => boolean;

  /** Call once the beans are built. `mappedMethods` are the HTTP methods that the routes name. */
  constructor(setup: Setup, mappedMethods: readonly string[], isClosing: () => boolean) {
    this.#setup = setup;
    this.#isClosing = isClosing;
    this.#requests = new RequestMetrics(mappedMethods);
    this.#probes = setup
      .find(HealthCheck)
      .map((bean) => new HealthProbe(bean.name, () => setup.get(bean) as HealthCheck, setup.logger()));
    this.#sources = new Map(setup.find(MetricsSource).map((bean) => [bean.name, setup.get(bean) as MetricsSource]));
  }

  /** Counts a request to the application's own port. */
  readonly observe: RequestObserver = (exchange) => onOutcome(exchange, (outcome) => this.#requests.record(outcome));

  /** Never rejects. */
  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, type, body } = await this.#replyTo(request);
    if (status === 405) response.setHeader('allow', 'GET, HEAD');
    const headers = { 'content-type': type, 'content-length': Buffer.byteLength(body), 'cache-control': 'no-store' };
    response.writeHead(status, headers).end(body);
  }

  async #replyTo({ method, url = '' }: IncomingMessage): Promise<Reply> {
    const path = pathOf(url);
    const endpoint = this.#endpoints.get(path);
    if (!endpoint) return failure(404, `This port serves ${[...this.#endpoints.keys()].join(', ')}.`);
    if (method !== 'GET' && method !== 'HEAD') return failure(405, 'This path takes GET and HEAD.');
    try {
      return await endpoint();
    } catch (err) {
      this.#setup.logger().error({ err, path }, 'A request to the management port failed');
      return failure(500, 'The log says why.');
    }
  }

  async #health(): Promise<Reply> {
    const probes = this.#isClosing() ? [] : this.#probes;
    const checks = await Promise.all(probes.map(async (probe) => [probe.name, await probe.status()] as const));
    // Closing may have begun while the checks ran.
    if (this.#isClosing()) return json(503, { status: 'OUT_OF_SERVICE' });
    const isUp = checks.every(([, status]) => status === 'UP');
    return json(isUp ? 200 : 503, { status: isUp ? 'UP' : 'DOWN', checks: Object.fromEntries(checks) });
  }

  async #metrics(): Promise<Reply> {
    const texts = await Promise.all(
      Array.from(this.#sources, async ([name, source]) => [name, await linesOf(name, source)] as const),
    );
    const kept = withoutRepeats([...texts, ['@mini/web', this.#requests.metrics()]], this.#setup);
    const requests = kept.pop();
    return { status: 200, type: PROMETHEUS_CONTENT_TYPE, body: requests + kept.join('') };
  }
}

async function linesOf(name: string, source: MetricsSource): Promise<string> {
  const text: unknown = await source.metrics();
  if (typeof text !== 'string') throw new TypeError(`metrics() of "${name}" must give text in Prometheus's format.`);
  return text === '' || text.endsWith('\n') ? text : `${text}\n`;
}

function json(status: number, data: object): Reply {
  return { status, type: 'application/json; charset=utf-8', body: JSON.stringify(data) };
}

function failure(status: number, detail: string): Reply {
  const body = JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail });
  return { status, type: 'application/problem+json', body };
}
