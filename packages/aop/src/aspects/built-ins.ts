import type { BeanInfo, ClassInfo, Problem, Setup } from '@mini/core';
import type { Candidate } from '../pointcut/match.js';
import { advisableMethods } from '../weaving/join-points.js';
import { optionsOn, type Behaviour, type BuiltIn } from './built-in.js';
import { logging } from './logging.js';
import { retry, Retryable, retrying } from './retry.js';
import { timing } from './timing.js';
import { tracing } from './tracing.js';
import { transaction, transacting, Transactional } from './transaction.js';

/** By the value of `use`. */
export const BUILT_INS: ReadonlyMap<string, BuiltIn> = new Map(
  Object.entries({ logging, timing, tracing, retry, transaction }),
);

interface AnnotatedBuiltIn {
  readonly name: string;
  readonly use: string;
  readonly pointcut: (candidate: Candidate) => boolean;
  readonly create: (setup: Setup) => Behaviour;
}

/** Ties in order go by name, so each attempt of a retry gets a transaction of its own. */
export const ANNOTATED_BUILT_INS: readonly AnnotatedBuiltIn[] = [
  {
    name: 'retryable',
    use: 'retry',
    pointcut: (method) => optionsOn(Retryable, method) !== undefined,
    create: (setup) => retrying(setup, {}),
  },
  {
    name: 'transactional',
    use: 'transaction',
    pointcut: (method) => optionsOn(Transactional, method) !== undefined,
    create: (setup) => transacting(setup),
  },
];

/** A problem for each `@Retryable` or `@Transactional` on a method that is never advised. */
export function strayDecorators(bean: BeanInfo, info: ClassInfo): Problem[] {
  const marked = info.members.filter((member) => Retryable.on(member) ?? Transactional.on(member));
  const advisable = marked.length === 0 || bean.infrastructure ? [] : advisableMethods(info, bean);
  return marked
    .filter((member) => !advisable.some(({ name }) => name === member.name))
    .map((member) => ({
      code: 'INVALID_ASPECT',
      place: `${bean.place}.${String(member.name)}`,
      message: `@${Retryable.on(member) ? 'Retryable' : 'Transactional'} would have no effect: lifecycle methods, #private and symbol-named ones, and those of aspects are never advised.`,
      remedy: 'Move the work to an ordinary method of another bean, and call that.',
    }));
}
