import type { Setup } from '@mini/core';
import type { Counter } from './counters.js';
import { timingsOf } from './timings.js';

const METRICS = {
  cacheRequests: ['mini_cache_requests_total', 'Calls of a cached method, by whether the method was spared.'],
  cacheStoreErrors: ['mini_cache_store_errors_total', 'Uses of the CacheStore that failed or took too long.'],
  fallbacks: ['mini_method_fallbacks_total', 'Calls that failed, and that their fallback answered for.'],
  retries: ['mini_method_retries_total', 'Attempts that a retry made after the first.'],
  refusals: ['mini_method_refusals_total', 'Calls that a circuit breaker or a concurrency limit refused.'],
  timeouts: ['mini_method_timeouts_total', 'Calls that ran out of time.'],
} as const;

/** Gives a built-in aspect's counter, which is kept in the context's `Timings`. */
export function counterOf(setup: Setup, metric: keyof typeof METRICS, labels: Record<string, string> = {}): Counter {
  const [name, help] = METRICS[metric];
  return timingsOf(setup).counter(name, help, labels);
}
