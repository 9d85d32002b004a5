import type { Setup } from '@mini/core';
import { Timings, type Timing } from '../../metrics/timings.js';
import { rounded } from './observer.js';

const MAX_METHODS = 20;

/** Logs the busiest methods of one timing aspect at an interval, and a last time as the context or the process ends. */
export class TimingReport {
  /** The calls since the last report. */
  readonly timings = new Timings();
  readonly #setup: Setup;
  readonly #interval: number;
  #since = performance.now();

  constructor(setup: Setup, interval: number) {
    this.#setup = setup;
    this.#interval = interval;
  }

  start(closing: AbortSignal): void {
    const timer = setInterval(this.#write, this.#interval).unref();
    // Prepend, so that the report is written before the logger's `exit` listener flushes.
    process.prependListener('exit', this.#write);
    closing.addEventListener('abort', () => {
      clearInterval(timer);
      process.off('exit', this.#write);
      this.#write();
    });
  }

  readonly #write = (): void => {
    const all = this.timings.all().sort((a, b) => b.total - a.total);
    const seconds = Number(((performance.now() - this.#since) / 1000).toFixed(1));
    this.timings.reset();
    this.#since = performance.now();
    if (all.length === 0) return;
    const shown = all.length > MAX_METHODS ? `The busiest ${MAX_METHODS} of ${all.length} methods` : 'Timings';
    const timings = all.slice(0, MAX_METHODS).map(toMicroseconds);
    this.#setup.logger().info({ timings }, `${shown} in the last ${seconds} s`);
  };
}

function toMicroseconds(timing: Timing): Timing {
  const times = (['total', 'max', 'p50', 'p95', 'p99'] as const).map((name) => [name, rounded(timing[name])] as const);
  return { ...timing, ...Object.fromEntries(times) };
}
