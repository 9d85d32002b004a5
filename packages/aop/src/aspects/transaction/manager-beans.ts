import type { BeanInfo, Setup } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import { OPEN_TRANSACTIONS, TransactionManager, USE_LOGGER } from '../../transactions/transaction-manager.js';

/** The managers that each context has met, with their bean names. */
const adopted = new WeakMap<Setup, Map<TransactionManager, string>>();

/** A bean's manager, which from now on reports to the context's logger. */
export function managerOf(bean: BeanInfo, setup: Setup): TransactionManager | undefined {
  const manager = setup.get(bean);
  if (!(manager instanceof TransactionManager)) return undefined;
  manager[USE_LOGGER](() => setup.logger());
  getOrCreate(adopted, setup, () => new Map()).set(manager, bean.name);
  return manager;
}

/** For the `ready` hook. A manager that is only used through `run` needs the logger too. */
export function adoptManagers(setup: Setup): void {
  for (const bean of setup.find(TransactionManager))
    if (bean.scope === 'singleton' && !bean.lazy) managerOf(bean, setup);
}

/** For the `closed` hook. A transaction that is stuck keeps its pool from closing, so it is named. */
export function warnOfOpenTransactions(setup: Setup): void {
  for (const [manager, bean] of adopted.get(setup) ?? []) {
    const calls = [...new Set(manager[OPEN_TRANSACTIONS]())];
    if (calls.length === 0) continue;
    const message = `The context has closed while these still had, or waited for, a transaction: ${calls.join(', ')}`;
    setup.logger().warn({ bean, calls }, message);
  }
}
