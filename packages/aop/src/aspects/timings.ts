import { Histogram } from './histogram.js';

/** The calls of one method so far. Times are in milliseconds; percentiles are within 2%. */
export interface Timing {
  readonly signature: string;
  readonly count: number;
  /** How many of `count` threw or were rejected. */
  readonly errors: number;
  readonly total: number;
  readonly max: number;
  readonly p50: number;
  readonly p95: number;
  readonly p99: number;
}

/** The bean that holds what `use=timing` measures. */
export class Timings {
  readonly #methods = new Map<string, { histogram: Histogram; errors: number }>();

  /** Adds one call. It also serves for work that is no bean's method. */
  record(signature: string, milliseconds: number, failed = false): void {
    let method = this.#methods.get(signature);
    if (!method) this.#methods.set(signature, (method = { histogram: new Histogram(), errors: 0 }));
    method.histogram.add(milliseconds);
    if (failed) method.errors++;
  }

  /** `undefined` until the method has been called. */
  get(signature: string): Timing | undefined {
    const method = this.#methods.get(signature);
    if (!method) return undefined;
    const { histogram, errors } = method;
    const { count, total, max } = histogram;
    return {
      signature,
      count,
      errors,
      total,
      max,
      p50: histogram.quantile(0.5),
      p95: histogram.quantile(0.95),
      p99: histogram.quantile(0.99),
    };
  }

  /** Every method that has been called, by signature. */
  all(): Timing[] {
    return [...this.#methods.keys()].sort().map((signature) => this.get(signature)!);
  }

  reset(): void {
    this.#methods.clear();
  }

  /** Prometheus's text format, in seconds. */
  prometheus(): string {
    const duration = 'mini_method_duration_seconds';
    const errors = 'mini_method_errors_total';
    const escape = (text: string): string => text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
    const rows = this.all().map((timing) => ({ ...timing, label: `signature="${escape(timing.signature)}"` }));
    return [
      `# HELP ${duration} Time spent in a method.`,
      `# TYPE ${duration} summary`,
      ...rows.flatMap(({ label, p50, p95, p99, total, count }) => [
        `${duration}{${label},quantile="0.5"} ${p50 / 1000}`,
        `${duration}{${label},quantile="0.95"} ${p95 / 1000}`,
        `${duration}{${label},quantile="0.99"} ${p99 / 1000}`,
        `${duration}_sum{${label}} ${total / 1000}`,
        `${duration}_count{${label}} ${count}`,
      ]),
      `# HELP ${errors} Calls of a method that threw or were rejected.`,
      `# TYPE ${errors} counter`,
      ...rows.map((row) => `${errors}{${row.label}} ${row.errors}`),
      '',
    ].join('\n');
  }
}
