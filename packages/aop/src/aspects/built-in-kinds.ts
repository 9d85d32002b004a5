import type { AspectKind } from '../kinds/aspect-kind.js';
import { cacheEvict } from './cache/cache-evict.js';
import { cache } from './cache/cache.js';
import { circuitBreaker } from './circuit-breaker/circuit-breaker.js';
import { limit } from './limit/limit.js';
import { timeout } from './timeout/timeout.js';
import { logging } from './logging/logging.js';
import { retry } from './retry/retry.js';
import { timing } from './timing/timing-aspect.js';
import { tracing } from './tracing/tracing.js';
import { transaction } from './transaction/transaction.js';

export const BUILT_IN_KINDS: readonly AspectKind[] = [
  logging,
  timing,
  tracing,
  cache,
  cacheEvict,
  retry,
  circuitBreaker,
  limit,
  transaction,
  timeout,
];
