import { defineAnnotation, type BeanInfo, type Problem } from '@mini/core';
import { problem } from '../../../../internal/problems.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { ERROR_FILTERS, matchesErrorItself, warnOfMisspellings, type ErrorFilter } from '../../kinds/error-filter.js';
import {
  ISOLATIONS,
  PROPAGATIONS,
  type Isolation,
  type Propagation,
  type RunOptions,
  type TransactionMode,
} from '../../transactions/transaction-options.js';
import { ManagerChoice, NEEDS_MANAGER } from './manager-beans.js';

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
  needs: [NEEDS_MANAGER],
  options: {
    propagation: { choices: PROPAGATIONS, default: 'REQUIRED' },
    isolation: { choices: ISOLATIONS },
    readOnly: { type: Boolean, default: false },
    noRollbackFor: ERROR_FILTERS,
    manager: { type: String },
  },
  create({ setup }) {
    const managers = new ManagerChoice(setup, 'It is transactional');
    return {
      configure: ({ noRollbackFor }, prefix) => warnOfMisspellings(noRollbackFor, `${prefix}.no-rollback-for`, setup),
      check(advised) {
        const bean = managers.beanFor(advised);
        return bean ? unsupportedModes(bean, advised.options, advised.place) : managers.problemsOf(advised);
      },
      advise(advised) {
        const { signature } = advised;
        const { manager: _, noRollbackFor, ...rest } = advised.options;
        const manager = managers.managerFor(advised);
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

/** Reports an option that the manager's class lacks. A factory's manager may be a subclass, so it is checked on use. */
function unsupportedModes(bean: BeanInfo, { isolation, readOnly }: Options, place: string): Problem[] {
  const type = bean.class?.type;
  if (!(isolation || readOnly) || !type || bean.madeBy !== 'class' || 'beginInMode' in type.prototype) return [];
  const message = `${type.name} does not support "${isolation ? 'isolation' : 'readOnly'}".`;
  return [problem('INVALID_VALUE', place, message, 'Remove the option, or give the manager a beginInMode method.')];
}
