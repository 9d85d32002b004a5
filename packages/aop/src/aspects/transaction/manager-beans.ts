import type { BeanInfo, Problem, Setup } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import { didYouMean } from '../../../../internal/names.js';
import { problem } from '../../../../internal/problems.js';
import type { AdvisedMethod, NeededBean } from '../../kinds/aspect-kind.js';
import {
  OPEN_TRANSACTIONS,
  TransactionManager,
  USE_LOGGER,
  WARN_IF_UNTESTED,
} from '../../transactions/transaction-manager.js';

/** For each context, the managers that log through it, with their bean names. */
const adopted = new WeakMap<Setup, Map<TransactionManager, string>>();

export const NEEDS_MANAGER: NeededBean = {
  bean: TransactionManager,
  remedy: 'Add one, such as { provide: PgTransactionManager, factory: () => new PgTransactionManager(pool) }.',
};

type ManagedMethod = AdvisedMethod<{ readonly manager: string | undefined }>;

/** Finds the manager for each method of one kind of aspect: the one that its option names, or else the primary one. */
export class ManagerChoice {
  readonly #setup: Setup;
  readonly #need: string;
  #firstUser: string | undefined;

  /** `need` says why a method needs a manager, as the start of a sentence. */
  constructor(setup: Setup, need: string) {
    this.#setup = setup;
    this.#need = need;
  }

  beanFor({ options: { manager: name } }: ManagedMethod): BeanInfo | undefined {
    if (name === undefined) return this.#setup.primary(TransactionManager);
    const managers = this.#setup.find(TransactionManager);
    return this.#setup.find(name).find((bean) => managers.includes(bean));
  }

  managerFor(method: ManagedMethod): TransactionManager {
    const bean = this.beanFor(method);
    const manager = bean && managerOf(bean, this.#setup);
    if (!manager) throw new TypeError(`${method.signature} needs a bean that extends TransactionManager.`);
    return manager;
  }

  problemsOf(method: ManagedMethod): Problem[] {
    if (this.beanFor(method)) return [];
    const name = method.options.manager;
    const names = this.#setup.find(TransactionManager).map((bean) => bean.name);
    if (name === undefined) {
      const message = `${this.#need}, and ${names.length} beans provide a TransactionManager.`;
      const remedy = 'Mark one @Primary(), or name one with the option "manager".';
      // Every method names the first one as its place, so that the report shows this problem once.
      this.#firstUser ??= method.signature;
      return [problem('AMBIGUOUS_BEAN', this.#firstUser, message, remedy)];
    }
    const remedy =
      this.#setup.find(name).length > 0
        ? 'Declare that bean with the type TransactionManager, or a subclass.'
        : `${didYouMean(name, names)}The managers are: ${names.join(', ')}.`;
    return [problem('MISSING_BEAN', method.place, `No TransactionManager bean is named "${name}".`, remedy)];
  }
}

/** Gives the bean if it is a manager, and connects that manager to the context's logger. */
function managerOf(bean: BeanInfo, setup: Setup): TransactionManager | undefined {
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
