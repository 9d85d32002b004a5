import { registerExtension } from '@mini/core';
import { aop } from './extension.js';

export { Aspects } from './aspect-switches.js';
export { PgTransactionManager, type PgClient } from './aspects/pg-transaction-manager.js';
export { Retryable } from './aspects/retry.js';
export { Timings, type Timing } from './aspects/timings.js';
export { Transactional } from './aspects/transaction.js';
export {
  TransactionError,
  TransactionManager,
  type Propagation,
  type Savepoint,
} from './aspects/transaction-manager.js';
export type { JoinPoint, ProceedingJoinPoint } from './chain/join-point.js';
export { After, AfterReturning, AfterThrowing, Around, Aspect, Before } from './declarations/decorators.js';
export { unwrap } from './weaving/unwrap.js';
export { weave, type PlainAspect } from './weaving/weave.js';
export { aop };

registerExtension(aop());
