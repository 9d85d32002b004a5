import type { AspectKind } from '../kinds/aspect-kind.js';
import { cacheEvict } from './cache/cache-evict.js';
import { cache } from './cache/cacheable.js';
import { logging } from './observability/logging/logging.js';
import { timing } from './observability/timing.js';
import { tracing } from './observability/tracing/tracing.js';
import { circuitBreaker } from './resilience/circuit-breaker.js';
import { fallback } from './resilience/fallback.js';
import { limit } from './resilience/limit.js';
import { retry } from './resilience/retry.js';
import { timeout } from './resilience/timeout.js';
import { afterCommit } from './transaction/after-commit.js';
import { transaction } from './transaction/transactional.js';

export const BUILT_IN_KINDS: readonly AspectKind[] = [
  logging,
  timing,
  tracing,
  afterCommit,
  fallback,
  cache,
  cacheEvict,
  retry,
  circuitBreaker,
  limit,
  transaction,
  timeout,
];
