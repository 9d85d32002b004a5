import { DurationBuckets, metric, type Labels } from '../../../internal/prometheus.js';
import type { Outcome } from '../exchange/outcome.js';
import { USUAL_METHODS } from '../routing/conditions.js';

const NAME = 'http_server_request_duration_seconds';

/** The durations of requests. Each label comes from a set that the application fixes, and never from a client's text. */
export class RequestMetrics {
  readonly #methods: ReadonlySet<string>;
  readonly #series = new Map<string, { readonly labels: Labels; readonly buckets: DurationBuckets }>();

  /** `mappedMethods` are those that the routes name. */
  constructor(mappedMethods: readonly string[]) {
    this.#methods = new Set([...USUAL_METHODS, 'HEAD', 'OPTIONS', ...mappedMethods]);
  }

  record({ method: sent, route = 'unmatched', status, durationMs }: Outcome): void {
    // OpenTelemetry's name for a method that the server does not know.
    const method = this.#methods.has(sent) ? sent : '_OTHER';
    const key = `${method} ${status} ${route}`;
    let series = this.#series.get(key);
    if (!series) {
      series = { labels: { method, route, status }, buckets: new DurationBuckets() };
      this.#series.set(key, series);
    }
    series.buckets.observe(durationMs / 1000);
  }

  metrics(): string {
    const samples = [...this.#series.values()].flatMap(({ labels, buckets }) => buckets.samples(NAME, labels));
    return metric(NAME, 'histogram', 'How long HTTP requests took, until their response was sent.', samples);
  }
}
