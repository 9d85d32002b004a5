import { registerExtension } from '@mini/core';
import { aop } from './extension.js';

export { Aspects } from './context/aspect-switches.js';
export { Cacheable, type CacheableOptions } from './aspects/cache/cache.js';
export { CacheEvict, type CacheEvictOptions } from './aspects/cache/cache-evict.js';
export { CacheStore } from './aspects/cache/cache-store.js';
export type { CacheKeyFunction } from './aspects/cache/key-option.js';
export {
  CircuitBreaker,
  CircuitOpenError,
  type CircuitBreakerOptions,
} from './aspects/circuit-breaker/circuit-breaker.js';
export { ConcurrencyLimit, LimitExceededError, type ConcurrencyLimitOptions } from './aspects/limit/limit.js';
export { currentSignal } from './aspects/timeout/current-signal.js';
export { CallTimeoutError, Timeout, type TimeoutOptions } from './aspects/timeout/timeout.js';
export type { ErrorFilter } from './aspects/errors/error-filter.js';
export { Retryable, type RetryOptions } from './aspects/retry/retry.js';
export { Timings, type Timing } from './aspects/timing/timings.js';
export type { Counter } from './aspects/timing/counters.js';
export { Transactional, type TransactionalOptions } from './aspects/transaction/transaction.js';
export {
  CallbackTransactionManager,
  type TransactionAdapter,
} from './aspects/transaction/callback-transaction-manager.js';
export { drizzleTransactions } from './aspects/transaction/orm/drizzle.js';
export { knexTransactions } from './aspects/transaction/orm/knex.js';
export { kyselyTransactions } from './aspects/transaction/orm/kysely.js';
export { prismaTransactions, type PrismaTransactionOptions } from './aspects/transaction/orm/prisma.js';
export { typeormTransactions } from './aspects/transaction/orm/typeorm.js';
export {
  PgTransactionManager,
  type PgClient,
  type PgQuery,
  type PgResult,
} from './aspects/transaction/pg-transaction-manager.js';
export type { Savepoint } from './aspects/transaction/savepoint.js';
export { TransactionError } from './aspects/transaction/transaction-error.js';
export { TransactionManager } from './aspects/transaction/transaction-manager.js';
export type { Isolation, Propagation, RunOptions, TransactionMode } from './aspects/transaction/transaction-options.js';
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
