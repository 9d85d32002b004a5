import type { Problem } from '@mini/core';
import type { Expression } from '../pointcut/expression.js';
import type { Candidate, Verdict } from '../pointcut/match.js';
import type { ProceedingJoinPoint } from './join-point.js';

/** The types of advice, outermost first, in the order in which they nest within one aspect. */
export const ADVICE_TYPES = ['around', 'before', 'after', 'afterReturning', 'afterThrowing'] as const;

export type AdviceType = (typeof ADVICE_TYPES)[number];

export type AdviceFunction = (joinPoint: ProceedingJoinPoint) => unknown;

/** The internal form of an aspect, whether it was declared in properties, with decorators or in `weave()`. */
export interface Aspect {
  readonly name: string;
  readonly place: string;
  readonly advice: readonly Advice[];
  order: number | undefined;
  allowAsync: boolean;
  enabled: boolean;
  /** Whether the advice can call a bean that it advises, and so needs the recursion guard. */
  mayRecurse?: boolean;
}

export interface Advice {
  readonly type: AdviceType;
  /** The advice's name in messages: `AuditAspect.record`, or the name of its kind of aspect. */
  readonly label: string;
  /** An expression, or for a decorator such as `@Transactional` a test of the method. */
  readonly pointcut: Expression | ((candidate: Candidate) => boolean);
  readonly isAsync: boolean;
  /** The `AspectKind` that supplies this advice. It is unset for an application's own advice. */
  readonly aspectKind?: {
    readonly rank?: number;
    readonly answersCalls?: boolean;
    readonly defersCalls?: boolean;
    readonly repeatable?: boolean;
  };
  /** Prepares the advice for a matched method. A repeated decorator gives one binding for each use. */
  applyTo(this: void, candidate: Candidate, problems: Problem[]): Binding[];
}

/** A piece of advice, prepared for one method. */
export interface Binding {
  /** The option on the method's decorator, which overrides the aspect's option. */
  readonly allowAsync?: boolean | undefined;
  /**
   * Gives the problems that keep the advice from working on this method. It is called only if the advice is in effect.
   */
  readonly check?: (() => readonly Problem[]) | undefined;
  /**
   * Gives the advice function when the chain is composed. `isRepeat` is true if the same advice runs further out too.
   */
  bind(this: void, isRepeat: boolean): AdviceFunction;
}

/** A piece of advice that applies to a method. */
export interface Match extends Binding {
  readonly aspect: Aspect;
  readonly advice: Advice;
  readonly verdict: Exclude<Verdict, false>;
  readonly allowAsync: boolean;
}

/** Whether the advice is async and runs before the method, which makes the call return a promise. */
export function delaysCall({ type, isAsync }: Advice): boolean {
  return isAsync && (type === 'before' || type === 'around');
}

/** Whether getting a bean failed only because start-up has not finished building it. */
export function isNotBuiltYet(error: unknown): boolean {
  return ['DEPENDENCY_CYCLE', 'ASYNC_NOT_ALLOWED'].includes((error as { code?: string } | undefined)?.code ?? '');
}
