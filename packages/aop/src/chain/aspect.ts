import type { Problem } from '@mini/core';
import type { Expression } from '../pointcut/expression.js';
import type { Candidate, Verdict } from '../pointcut/match.js';
import type { ProceedingJoinPoint } from './join-point.js';

/** From the outside in, as they nest within one aspect. */
export const ADVICE_TYPES = ['around', 'before', 'after', 'afterReturning', 'afterThrowing'] as const;

export type AdviceType = (typeof ADVICE_TYPES)[number];

export type AdviceFunction = (joinPoint: ProceedingJoinPoint) => unknown;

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

export interface Advice {
  readonly type: AdviceType;
  /** How messages name it: `AuditAspect.record`, or the name of its kind of aspect. */
  readonly label: string;
  /** An expression, or for a decorator such as `@Transactional` a test of the method. */
  readonly pointcut: Expression | ((candidate: Candidate) => boolean);
  readonly isAsync: boolean;
  /** From the description of its kind of aspect, where it has one. */
  readonly aspectKind?: { readonly rank?: number; readonly answersCalls?: boolean; readonly repeatable?: boolean };
  /** Prepares it for a method that it matches: once, or once for each use of a decorator that is repeated there. */
  applyTo(this: void, candidate: Candidate, problems: Problem[]): Binding[];
}

/** A piece of advice, prepared for one method. */
export interface Binding {
  /** What the method's own decorator says, which beats what the aspect says. */
  readonly allowAsync?: boolean | undefined;
  /** What keeps it from working, asked only where it takes effect. */
  readonly check?: (() => readonly Problem[]) | undefined;
  /** The function to run, asked for whenever the chain is composed. `isRepeat`: the same advice is further out too. */
  bind(this: void, isRepeat: boolean): AdviceFunction;
}

/** A piece of advice that applies to a method. */
export interface Match extends Binding {
  readonly aspect: Aspect;
  readonly advice: Advice;
  readonly verdict: Exclude<Verdict, false>;
  readonly allowAsync: boolean;
}

/** Whether the method has to wait for this advice. */
export function delaysCall({ type, isAsync }: Advice): boolean {
  return isAsync && (type === 'before' || type === 'around');
}

/** Whether asking for the bean behind some advice failed because start-up has not finished building it. */
export function isNotBuiltYet(error: unknown): boolean {
  return ['DEPENDENCY_CYCLE', 'ASYNC_NOT_ALLOWED'].includes((error as { code?: string } | undefined)?.code ?? '');
}
