import type { Setup } from '@mini/core';
import { DurationBuckets, metric, sample } from '../../../internal/prometheus.js';
import { Counters, ERRORS, type Counter } from './counters.js';
import { Histogram } from './histogram.js';

const DURATION = 'mini_method_duration_seconds';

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

interface Calls {
  /** Many narrow buckets, for percentiles. */
  readonly histogram: Histogram;
  /** A few fixed buckets, for Prometheus's histogram. */
  readonly buckets: DurationBuckets;
  errors: number;
}

/**
 * The bean that holds what `use=timing` measures, and what other aspects count.
 *
 * @example
 * context.getBean(Timings).get('shop.OrderService.place')?.p95;
 */
export class Timings {
  readonly #methods = new Map<string, Calls>();
  readonly #counters = new Counters();

  /** Adds one call. It also serves for work that is no bean's method. */
  record(signature: string, milliseconds: number, failed = false): void {
    let calls = this.#methods.get(signature);
    if (!calls) {
      calls = { histogram: new Histogram(), buckets: new DurationBuckets(), errors: 0 };
      this.#methods.set(signature, calls);
    }
    calls.histogram.add(milliseconds);
    calls.buckets.observe(milliseconds / 1000);
    if (failed) calls.errors++;
  }

  /**
   * The counter with this name and these labels, which `prometheus()` shows from now on. Keep it, and call `increment()`.
   *
   * @example
   * const paid = timings.counter('shop_orders_total', 'Orders, by how they ended.', { outcome: 'paid' });
   */
  counter(name: string, help: string, labels: Readonly<Record<string, string>> = {}): Counter {
    return this.#counters.get(name, help, labels);
  }

  /** `undefined` until the method has been called. */
  get(signature: string): Timing | undefined {
    const calls = this.#methods.get(signature);
    return calls && timingOf(signature, calls);
  }

  /** Every method that has been called, by signature. */
  all(): Timing[] {
    return this.#sorted().map(([signature, calls]) => timingOf(signature, calls));
  }

  /** Forgets every call, and sets the counters to zero. */
  reset(): void {
    this.#methods.clear();
    this.#counters.reset();
  }

  /** Prometheus's text format, in seconds. Unlike a summary's quantiles, a histogram can be summed across processes. */
  prometheus({ type = 'summary' }: { readonly type?: 'summary' | 'histogram' } = {}): string {
    if (type !== 'summary' && type !== 'histogram') {
      throw new TypeError(`type is "summary" or "histogram", not "${String(type)}".`);
    }
    const methods = this.#sorted();
    const durations = methods.flatMap(([signature, calls]) =>
      type === 'summary' ? summaryOf(timingOf(signature, calls)) : calls.buckets.samples(DURATION, { signature }),
    );
    const errors = methods.map(([signature, calls]) => sample(ERRORS, { signature }, calls.errors));
    return (
      metric(DURATION, type, 'Time spent in a method.', durations) +
      metric(ERRORS, 'counter', 'Calls of a method that threw or were rejected.', errors) +
      this.#counters.prometheus()
    );
  }

  #sorted(): [string, Calls][] {
    return [...this.#methods].sort(([a], [b]) => (a < b ? -1 : 1));
  }
}

/** A context's `Timings`, once building has begun. */
export function timingsOf(setup: Setup): Timings {
  const [bean] = setup.find(Timings);
  if (!bean) throw new Error('This context has no Timings, since @mini/aop is not among its extensions.');
  return setup.get(bean) as Timings;
}

function timingOf(signature: string, { histogram, errors }: Calls): Timing {
  const { count, total, max } = histogram;
  const percentiles = { p50: histogram.quantile(0.5), p95: histogram.quantile(0.95), p99: histogram.quantile(0.99) };
  return { signature, count, errors, total, max, ...percentiles };
}

function summaryOf({ signature, p50, p95, p99, total, count }: Timing): string[] {
  return [
    sample(DURATION, { signature, quantile: 0.5 }, p50 / 1000),
    sample(DURATION, { signature, quantile: 0.95 }, p95 / 1000),
    sample(DURATION, { signature, quantile: 0.99 }, p99 / 1000),
    sample(`${DURATION}_sum`, { signature }, total / 1000),
    sample(`${DURATION}_count`, { signature }, count),
  ];
}
