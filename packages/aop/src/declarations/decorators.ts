import { defineAnnotation, type ComponentOptions } from '@mini/core';

export interface AspectOptions extends ComponentOptions {
  /** Lower is further out. `@Order` says the same. */
  readonly order?: number;
  /** Lets async before and around advice make a synchronous method return a promise. */
  readonly allowAsync?: boolean;
}

/** Makes the class a bean whose annotated methods are advice. The aspect has the bean's name. */
export const Aspect = defineAnnotation<string | AspectOptions | undefined>('mini.aop.Aspect', {
  targets: ['class'],
  component: true,
});

const METHOD = { targets: ['method'] } as const;

/** Runs before the methods that the expression matches. Throwing refuses the call. */
export const Before = defineAnnotation<string>('mini.aop.Before', METHOD);
/** Runs once a matched method has ended, however it did. */
export const After = defineAnnotation<string>('mini.aop.After', METHOD);
/** Runs once a matched method has returned, or its promise is fulfilled. */
export const AfterReturning = defineAnnotation<string>('mini.aop.AfterReturning', METHOD);
/** Runs once a matched method has thrown, or its promise is rejected. The error goes on to the caller. */
export const AfterThrowing = defineAnnotation<string>('mini.aop.AfterThrowing', METHOD);
/** Runs in place of the matched methods, which it can call with `proceed`. */
export const Around = defineAnnotation<string>('mini.aop.Around', METHOD);

export const ADVICE_ANNOTATIONS = {
  around: Around,
  before: Before,
  after: After,
  afterReturning: AfterReturning,
  afterThrowing: AfterThrowing,
};
