import { defineAnnotation, type ComponentOptions } from '@mini/core';

/** What `@Aspect` takes. */
export interface AspectOptions extends ComponentOptions {
  /** Lower is further out. `@Order` says the same. */
  readonly order?: number;
  /** Lets async before and around advice make a synchronous method return a promise. */
  readonly allowAsync?: boolean;
}

/**
 * Makes the class a bean whose annotated methods are advice. The aspect has the bean's name.
 *
 * @example
 * ```ts
 * @Aspect()
 * class Audit {
 *   @Before('execution(* shop.service..*(..))')
 *   record({ signature }: JoinPoint) {
 *     console.log(signature);
 *   }
 * }
 * ```
 */
export const Aspect = defineAnnotation<string | AspectOptions | undefined>('mini.aop.Aspect', {
  targets: ['class'],
  component: true,
  options: ['name', 'provides', 'inject', 'order', 'allowAsync'],
});

const METHOD = { targets: ['method'], options: [] } as const;

/**
 * Marks advice that runs before the methods that the pointcut matches. Throwing refuses the call.
 *
 * @example
 * ```ts
 * @Before('execution(* remove*(..))')
 * refuse({ signature }: JoinPoint) {
 *   throw new Error(`${signature} is not allowed`);
 * }
 * ```
 */
export const Before = defineAnnotation<string>('mini.aop.Before', METHOD);
/** Marks advice that runs once a matched method has ended, however it did. */
export const After = defineAnnotation<string>('mini.aop.After', METHOD);
/** Marks advice that runs once a matched method has returned, or its promise is fulfilled. */
export const AfterReturning = defineAnnotation<string>('mini.aop.AfterReturning', METHOD);
/** Marks advice that runs once a matched method has thrown, or its promise is rejected. The error goes on to the caller. */
export const AfterThrowing = defineAnnotation<string>('mini.aop.AfterThrowing', METHOD);
/**
 * Marks advice that runs in place of the matched methods, which it can call with `proceed`.
 *
 * @example
 * ```ts
 * @Around('execution(async * find*(..))')
 * async orNull(call: ProceedingJoinPoint) {
 *   return (await call.proceed()) ?? null;
 * }
 * ```
 */
export const Around = defineAnnotation<string>('mini.aop.Around', METHOD);

export const ADVICE_ANNOTATIONS = {
  around: Around,
  before: Before,
  after: After,
  afterReturning: AfterReturning,
  afterThrowing: AfterThrowing,
};
