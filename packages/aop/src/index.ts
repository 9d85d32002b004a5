import { registerExtension } from '@mini/core';
import { aop } from './extension.js';

export { Aspects } from './declarations/aspect-switches.js';
export { Cacheable, type CacheableOptions } from './aspects/cache/cacheable.js';
export { CacheEvict, type CacheEvictOptions } from './aspects/cache/cache-evict.js';
export { CacheStore } from './aspects/cache/storage/cache-store.js';
export type { CacheKeyFunction } from './aspects/cache/keys.js';
export { CircuitBreaker, CircuitOpenError, type CircuitBreakerOptions } from './aspects/resilience/circuit-breaker.js';
export { Fallback, type FallbackOptions } from './aspects/resilience/fallback.js';
export { ConcurrencyLimit, LimitExceededError, type ConcurrencyLimitOptions } from './aspects/resilience/limit.js';
export { currentSignal } from './cancellation/current-signal.js';
export { CallTimeoutError, Timeout, type TimeoutOptions } from './aspects/resilience/timeout.js';
export type { ErrorFilter } from './kinds/error-filter.js';
export { Retryable, type RetryOptions } from './aspects/resilience/retry.js';
export { Timings, type Timing } from './metrics/timings.js';
export type { Counter } from './metrics/counters.js';
export { AfterCommit, type AfterCommitOptions } from './aspects/transaction/after-commit.js';
export { Transactional, type TransactionalOptions } from './aspects/transaction/transactional.js';
export { CallbackTransactionManager } from './transactions/drivers/callback-transaction-manager.js';
export type { TransactionAdapter } from './transactions/drivers/transaction-adapter.js';
export { drizzleTransactions } from './transactions/drivers/drizzle.js';
export { knexTransactions } from './transactions/drivers/knex.js';
export { kyselyTransactions } from './transactions/drivers/kysely.js';
export { prismaTransactions, type PrismaTransactionOptions } from './transactions/drivers/prisma.js';
export { typeormTransactions } from './transactions/drivers/typeorm.js';
export {
  PgTransactionManager,
  type PgClient,
  type PgQuery,
  type PgResult,
} from './transactions/drivers/pg-transaction-manager.js';
export type { Savepoint } from './transactions/savepoint.js';
export { TransactionError } from './transactions/transaction-error.js';
export { TransactionManager } from './transactions/transaction-manager.js';
export type { Isolation, Propagation, RunOptions, TransactionMode } from './transactions/transaction-options.js';
export type { JoinPoint, ProceedingJoinPoint } from './chain/join-point.js';
export {
  After,
  AfterReturning,
  AfterThrowing,
  Around,
  Aspect,
  Before,
  type AspectOptions,
} from './declarations/decorators.js';
export { registerAspectKind } from './declarations/registered-kinds.js';
export type {
  AdvisedMethod,
  Advisor,
  AspectContext,
  AspectKind,
  AspectOption,
  NeededBean,
  OptionRules,
} from './kinds/aspect-kind.js';
export { unwrap } from './weaving/unwrap.js';
export { weave, type PlainAspect } from './weaving/weave.js';
export type { Weaving } from './weaving/weaver.js';
export { aop };

registerExtension(aop());
