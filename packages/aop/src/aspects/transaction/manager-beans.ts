import type { BeanInfo, Setup } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import {
  OPEN_TRANSACTIONS,
  TransactionManager,
  USE_LOGGER,
  WARN_IF_UNTESTED,
} from '../../transactions/transaction-manager.js';

/** For each context, the managers that log through it, with their bean names. */
const adopted = new WeakMap<Setup, Map<TransactionManager, string>>();

/** Gives the bean if it is a manager, and connects that manager to the context's logger. */
export function managerOf(bean: BeanInfo, setup: Setup): TransactionManager | undefined {
  const manager = setup.get(bean);
  if (!(manager instanceof TransactionManager)) return undefined;
  manager[USE_LOGGER](() => setup.logger());
  getOrCreate(adopted, setup, () => new Map()).set(manager, bean.name);
  return manager;
}

/** Connects every eager manager to the logger, including one that no aspect uses. Call it in the `ready` hook. */
export function adoptManagers(setup: Setup): void {
  for (const bean of setup.find(TransactionManager))
    if (bean.scope === 'singleton' && !bean.lazy) managerOf(bean, setup)?.[WARN_IF_UNTESTED]();
}

/** Names the transactions that are still open, since they keep a pool from closing. Call it in the `closed` hook. */
export function warnOfOpenTransactions(setup: Setup): void {
  for (const [manager, bean] of adopted.get(setup) ?? []) {
    const calls = [...new Set(manager[OPEN_TRANSACTIONS]())];
    if (calls.length === 0) continue;
    const message = `The context has closed while these still had, or waited for, a transaction: ${calls.join(', ')}`;
    setup.logger().warn({ bean, calls }, message);
  }
}
