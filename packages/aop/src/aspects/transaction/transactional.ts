import { defineAnnotation, type BeanInfo, type Problem, type Setup } from '@mini/core';
import { didYouMean } from '../../../../internal/names.js';
import { problem } from '../../../../internal/problems.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { ERROR_FILTERS, matchesErrorItself, warnOfMisspellings, type ErrorFilter } from '../../kinds/error-filter.js';
import { TransactionManager } from '../../transactions/transaction-manager.js';
import {
  ISOLATIONS,
  PROPAGATIONS,
  type Isolation,
  type Propagation,
  type RunOptions,
  type TransactionMode,
} from '../../transactions/transaction-options.js';
import { managerOf } from './manager-beans.js';

/** What `@Transactional` takes. */
export interface TransactionalOptions extends TransactionMode {
  /** Default: `REQUIRED`. */
  readonly propagation?: Propagation;
  /** The errors that reach the caller without rolling the work back. */
  readonly noRollbackFor?: ErrorFilter | readonly ErrorFilter[];
  /** The bean name of one of several managers. Default: the only one, or the primary one. */
  readonly manager?: string;
  /** Lets a method that is not declared `async` be transactional, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/**
 * Runs an async method in a transaction of the `TransactionManager` bean. On a class, it covers each method.
 *
 * @example
 * class Accounts {
 *   @Transactional({ isolation: 'serializable' })
 *   async transfer(from: number, to: number, cents: number) {}
 * }
 */
export const Transactional = defineAnnotation<TransactionalOptions | undefined>('mini.aop.Transactional');

interface Options {
  readonly propagation: Propagation;
  readonly isolation: Isolation | undefined;
  readonly readOnly: boolean;
  readonly noRollbackFor: readonly ErrorFilter[];
  readonly manager: string | undefined;
}

export const transaction: AspectKind<Options> = {
  name: 'transaction',
  decorator: Transactional,
  needsAsync: true,
  rank: 600,
  needs: [
    {
      bean: TransactionManager,
      remedy: 'Add one, such as { provide: PgTransactionManager, factory: () => new PgTransactionManager(pool) }.',
    },
  ],
  options: {
    propagation: { choices: PROPAGATIONS, default: 'REQUIRED' },
    isolation: { choices: ISOLATIONS },
    readOnly: { type: Boolean, default: false },
    noRollbackFor: ERROR_FILTERS,
    manager: { type: String },
  },
  create({ setup }) {
    let firstUser: string | undefined;
    return {
      configure: ({ noRollbackFor }, prefix) => warnOfMisspellings(noRollbackFor, `${prefix}.no-rollback-for`, setup),
      check({ signature, place, options }) {
        const bean = findManager(options.manager, setup);
        if (bean) return unsupportedModes(bean, options, place);
        if (options.manager !== undefined) return [unknownManager(options.manager, place, setup)];
        const message = `It is transactional, and ${setup.find(TransactionManager).length} beans provide a TransactionManager.`;
        const remedy = 'Mark one @Primary(), or name one with the option "manager".';
        // Every method names the first one as its place, so that the report shows this problem once.
        firstUser ??= signature;
        return [problem('AMBIGUOUS_BEAN', firstUser, message, remedy)];
      },
      advise({ signature, options: { manager: name, noRollbackFor, ...rest } }) {
        const bean = findManager(name, setup);
        const manager = bean && managerOf(bean, setup);
        if (!manager) throw new TypeError(`${signature} needs a bean that extends TransactionManager.`);
        const options: RunOptions = {
          ...rest,
          name: signature,
          noRollbackFor:
            noRollbackFor.length > 0 ? (error) => matchesErrorItself(noRollbackFor, error, setup) : undefined,
          onRollbackError: (err) => setup.logger().error({ err, signature }, `Rolling back ${signature} failed`),
        };
        return (call) => manager.run(() => call.proceed(), options);
      },
    };
  },
};

function findManager(name: string | undefined, setup: Setup): BeanInfo | undefined {
  if (name === undefined) return setup.primary(TransactionManager);
  const managers = setup.find(TransactionManager);
  return setup.find(name).find((bean) => managers.includes(bean));
}

function unknownManager(name: string, place: string, setup: Setup): Problem {
  const names = setup.find(TransactionManager).map((bean) => bean.name);
  const remedy =
    setup.find(name).length > 0
      ? 'Declare that bean with the type TransactionManager, or a subclass.'
      : `${didYouMean(name, names)}The managers are: ${names.join(', ')}.`;
  return problem('MISSING_BEAN', place, `No TransactionManager bean is named "${name}".`, remedy);
}

/** Reports an option that the manager's class lacks. A factory's manager may be a subclass, so it is checked on use. */
function unsupportedModes(bean: BeanInfo, { isolation, readOnly }: Options, place: string): Problem[] {
  const type = bean.class?.type;
  if (!(isolation || readOnly) || !type || bean.madeBy !== 'class' || 'beginInMode' in type.prototype) return [];
  const message = `${type.name} does not support "${isolation ? 'isolation' : 'readOnly'}".`;
  return [problem('INVALID_VALUE', place, message, 'Remove the option, or give the manager a beginInMode method.')];
}
