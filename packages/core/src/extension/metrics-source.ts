import { token } from '../metadata/token.js';

/** A bean that adds to what the management port serves as `/metrics`. */
export interface MetricsSource {
  /** Whole metrics in Prometheus's text format, ending with a line break. */
  metrics(): string | Promise<string>;
}

/**
 * The token of the beans that give metrics. A prom-client registry is one as it is.
 *
 * @example
 * { provide: MetricsSource, value: { metrics: () => `# TYPE jobs_waiting gauge\njobs_waiting ${queue.length}\n` } }
 */
export const MetricsSource = token<MetricsSource>('MetricsSource');
