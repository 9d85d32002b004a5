import { reflect, type Annotation, type AnnotationValue, type MethodInfo } from '@mini/core';
import type { Candidate } from '../pointcut/match.js';

/** One call of an advised method. */
export interface JoinPoint<Target = unknown> {
  /** The real object. */
  readonly target: Target;
  readonly beanName: string;
  /** The qualified name of the bean's class. */
  readonly className: string;
  readonly methodName: string;
  /** The two names together: `shop.service.OrderService.place`. */
  readonly signature: string;
  readonly args: readonly unknown[];
  /** In after-advice: what the method returned, or what its promise gave. */
  readonly result: unknown;
  /** In after-advice: what the method threw, or why its promise was rejected. */
  readonly error: unknown;
  /** The annotation's value on the method or one that it overrides, else on the bean's class or a superclass. */
  annotation<T>(annotation: Annotation<T>): AnnotationValue<T> | undefined;
}

/** What around advice is given. */
export interface ProceedingJoinPoint<Target = unknown> extends JoinPoint<Target> {
  /** Runs the rest of the chain and the method, with these arguments or the call's own. Any number of times, at any time. */
  proceed(args?: readonly unknown[]): unknown;
}

/** The rest of a chain: some advice, and then the method. */
export type Link = (target: unknown, args: readonly unknown[]) => unknown;

/** Where a piece of advice stands in a chain. */
export interface Position {
  readonly candidate: Candidate;
  /** Only around advice can go on to it. */
  readonly inner?: Link;
}

/**
 * Each piece of advice gets a new one on each call, so calls that overlap or repeat share nothing. Allocating it is
 * much of what advice costs, which is why it is small and its fields are only declared.
 */
export class Call implements ProceedingJoinPoint {
  declare readonly position: Position;
  declare readonly target: unknown;
  declare readonly args: readonly unknown[];
  declare readonly result: unknown;
  declare readonly error: unknown;

  constructor(position: Position, target: unknown, args: readonly unknown[]) {
    this.position = position;
    this.target = target;
    this.args = args;
  }

  get beanName(): string {
    return this.position.candidate.beanName;
  }

  get className(): string {
    return this.position.candidate.className;
  }

  get methodName(): string {
    return this.position.candidate.method.name;
  }

  get signature(): string {
    return this.position.candidate.signature;
  }

  annotation<T>(annotation: Annotation<T>): AnnotationValue<T> | undefined {
    const { method, beanClass } = this.position.candidate;
    return findAnnotation(annotation, method, beanClass.lineage);
  }

  proceed(args?: readonly unknown[]): unknown {
    const { inner } = this.position;
    if (inner === undefined || (args !== undefined && !Array.isArray(args))) throw misuseOfProceed(inner);
    return inner(this.target, args ?? this.args);
  }

  /** What logging a join point shows, in place of its insides. */
  toJSON(): object {
    const { beanName, className, methodName, signature, args, result, error } = this;
    return { beanName, className, methodName, signature, args, result, error };
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON();
  }
}

/** What after-advice is given. */
export class EndedCall extends Call {
  declare result: unknown;
  declare error: unknown;

  constructor(position: Position, target: unknown, args: readonly unknown[], result: unknown, error: unknown) {
    super(position, target, args);
    this.result = result;
    this.error = error;
  }
}

function misuseOfProceed(inner: Link | undefined): TypeError {
  return new TypeError(
    inner ? 'proceed takes the arguments as one array: proceed([a, b]).' : 'Only around advice can proceed.',
  );
}

export function findAnnotation<T>(
  annotation: Annotation<T>,
  method: MethodInfo,
  classes: Candidate['beanClass']['lineage'],
): AnnotationValue<T> | undefined {
  let value: AnnotationValue<T> | undefined;
  for (let each: MethodInfo | undefined = method; each && value === undefined; each = each.overrides)
    value = annotation.on(each);
  for (const type of classes) value ??= annotation.on(reflect(type));
  return value;
}
