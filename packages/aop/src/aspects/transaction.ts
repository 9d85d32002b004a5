import { defineAnnotation, type BeanInfo, type Setup } from '@mini/core';
import { checkOptions, loggerOf, optionsOn, type Behaviour, type BuiltIn } from './built-in.js';
import { PROPAGATIONS, TransactionManager, type Propagation } from './transaction-manager.js';

interface TransactionalOptions {
  /** Default: `REQUIRED`. */
  readonly propagation?: Propagation;
  /** Lets a method that is not declared `async` be transactional, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/** Runs an async method in a transaction of the `TransactionManager` bean. On a class, it covers each method. */
export const Transactional = defineAnnotation<TransactionalOptions | undefined>('mini.aop.Transactional');

const PROPAGATION = {
  expected: `one of ${PROPAGATIONS.join(', ')}`,
  parse: (text: string) => PROPAGATIONS.find((name) => name === text.toUpperCase().replaceAll('-', '_')),
};

export const transaction: BuiltIn = {
  options: ['propagation'],
  configure: (setup, prefix) => transacting(setup, setup.settings.choice(`${prefix}.propagation`, PROPAGATIONS)),
};

/** A method's own `@Transactional` beats `fallback`. */
export function transacting(setup: Setup, fallback?: Propagation): Behaviour {
  const managers = (): BeanInfo[] => {
    const all = setup.find(TransactionManager);
    return all.some(({ primary }) => primary) ? all.filter(({ primary }) => primary) : all;
  };
  let isReported = false;
  return {
    isAsync: true,
    needs: TransactionManager,
    admit(candidate, problems, { enabled }) {
      const count = managers().length;
      if (count !== 1 && enabled && !isReported) {
        isReported = true;
        problems.push({
          code: count === 0 ? 'MISSING_BEAN' : 'AMBIGUOUS_BEAN',
          place: candidate.signature,
          message: `It is transactional, and ${count === 0 ? 'no bean provides' : `${count} beans provide`} a TransactionManager.`,
          remedy:
            count === 0
              ? 'Add one, such as { provide: PgTransactionManager, factory: () => new PgTransactionManager(pool) }.'
              : 'Mark one @Primary().',
        });
      }
      return checkOptions(Transactional, candidate, { propagation: PROPAGATION }, ['allowAsync'], problems);
    },
    bind(candidate) {
      const own = optionsOn(Transactional, candidate);

      const { signature } = candidate;
      const [bean] = managers();
      const manager = bean && setup.get(bean);
      if (!(manager instanceof TransactionManager))
        throw new TypeError(`${signature} needs a bean that extends TransactionManager.`);
      const options = {
        name: signature,
        propagation: own?.propagation === undefined ? fallback : PROPAGATION.parse(own.propagation),
        onRollbackError: (err: unknown) =>
          loggerOf(setup).error({ err, signature }, `Rolling back ${signature} failed`),
      };
      return (call) => manager.run(() => call.proceed(), options);
    },
  };
}
