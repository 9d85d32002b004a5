import type { Problem } from '@mini/core';
import type { Candidate, Verdict } from '../pointcut/match.js';
import type { Expression } from '../pointcut/library.js';
import type { ProceedingJoinPoint } from './join-point.js';

/** From the outside in, as they nest within one aspect. */
export const ADVICE_KINDS = ['around', 'before', 'after', 'afterReturning', 'afterThrowing'] as const;

export type AdviceKind = (typeof ADVICE_KINDS)[number];

export type AdviceFunction = (joinPoint: ProceedingJoinPoint) => unknown;

export interface Advice {
  readonly kind: AdviceKind;
  /** How messages name it: `AuditAspect.record`, or a built-in's name. */
  readonly label: string;
  /** An expression, or for `@Transactional` and `@Retryable` a test of the method. */
  readonly pointcut: Expression | ((candidate: Candidate) => boolean);
  readonly isAsync: boolean;
  /** Checks a method that it matches, at start-up. Says whether the method's own annotation allows async advice. */
  admit?(candidate: Candidate, problems: Problem[], aspect: Aspect): { allowAsync?: boolean | undefined };
  /**
   * The function to run, asked for at a method's first call. `isRepeat` says that advice with the same label is
   * already further out in this chain. With `undefined`, the advice stays out.
   */
  bind(candidate: Candidate, isRepeat: boolean): AdviceFunction | undefined;
}

/** What properties, decorators and `weave()` all come down to. */
export interface Aspect {
  readonly name: string;
  readonly place: string;
  readonly advice: readonly Advice[];
  order: number | undefined;
  allowAsync: boolean;
  enabled: boolean;
  /** Whether its advice can reach a bean that it advises, and so must be kept from calling itself for ever. */
  mayRecurse?: boolean;
}

/** A piece of advice that applies to a method. */
export interface Match {
  readonly aspect: Aspect;
  readonly advice: Advice;
  readonly verdict: Exclude<Verdict, false>;
  readonly allowAsync: boolean;
}

/** Outermost first: by order, with none counting as last, and then by name. */
export function byPrecedence(a: Aspect, b: Aspect): number {
  const [first, second] = [a.order ?? Infinity, b.order ?? Infinity];
  if (first !== second) return first < second ? -1 : 1;
  return a.name === b.name ? 0 : a.name < b.name ? -1 : 1;
}

/** Whether the method has to wait for this advice. */
export function holdsUpTheCall({ kind, isAsync }: Advice): boolean {
  return isAsync && (kind === 'before' || kind === 'around');
}

/**
 * The matches that take effect. Where a pointcut brings the same built-in as the method's own decorator, only one
 * runs: the pointcut's, with its order and options, provided that it applies to every call.
 */
export function inEffect(matches: readonly Match[]): Match[] {
  const enabled = matches.filter(({ aspect }) => aspect.enabled);
  const isDecorator = ({ advice }: Match): boolean => typeof advice.pointcut === 'function';
  return enabled.filter((match) => {
    const rivals = enabled.filter(({ advice }) => advice.label === match.advice.label);
    const decorator = rivals.find(isDecorator);
    return !decorator || match === (rivals.find((rival) => rival !== decorator && rival.verdict === true) ?? decorator);
  });
}

/** Whether asking for the bean behind some advice failed because start-up has not finished building it. */
export function isNotBuiltYet(error: unknown): boolean {
  return ['DEPENDENCY_CYCLE', 'ASYNC_NOT_ALLOWED'].includes((error as { code?: string } | undefined)?.code ?? '');
}
