import { reflect, type Annotation, type AnnotationValue, type MethodInfo } from '@mini/core';
import { isObject } from '../../../internal/type-checks.js';
import type { Candidate } from '../pointcut/match.js';

/** One call of an advised method. As text, it is its `signature`. */
export interface JoinPoint<Target = unknown> {
  /** The real object. For a function it is the call's `this`, which may be `undefined`. */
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
  annotation<T>(this: void, annotation: Annotation<T>): AnnotationValue<T> | undefined;
}

/** The join point that around advice is given, with which it can call the method. */
export interface ProceedingJoinPoint<Target = unknown> extends JoinPoint<Target> {
  /** Runs the rest of the chain and the method, with these arguments or the call's own. Any number of times, at any time. */
  proceed(this: void, args?: readonly unknown[]): unknown;
}

/** The rest of a chain: some advice, and then the method. */
export type Link = (target: unknown, args: readonly unknown[]) => unknown;

/** What the chain of a marked function passes on in place of `this`, since all the closures of one literal share it. */
export interface FunctionCall {
  /** The call's `this`. */
  readonly self: unknown;
  readonly closure: {
    /** The function to call once the advice has run. */
    readonly callee: Function;
    /** Holds the functions that were made with this one, by name. */
    readonly owner: object;
    instanceFor(self: unknown): object;
  };
}

/** Where a piece of advice stands in a chain. */
interface Position {
  readonly candidate: Candidate;
  /** The rest of the chain. It is set only for around advice. */
  readonly inner?: Link;
}

/** The join point. Each piece of advice gets a new one for each call, so concurrent calls share no state. */
export class Invocation implements ProceedingJoinPoint {
  // `declare` keeps each field from being set to `undefined` first.
  declare readonly target: unknown;
  declare readonly beanName: string;
  declare readonly className: string;
  declare readonly methodName: string;
  declare readonly signature: string;
  declare readonly args: readonly unknown[];
  declare readonly result: unknown;
  declare readonly error: unknown;
  readonly #position: Position;
  /** What the chain passes on as `this`: the target, or a `FunctionCall`. */
  readonly #receiver: unknown;

  constructor(position: Position, target: unknown, args: readonly unknown[], result?: unknown, error?: unknown) {
    const { beanName, className, method, signature, isFunction } = position.candidate;
    this.#position = position;
    this.#receiver = target;
    this.target = isFunction ? (target as FunctionCall).self : target;
    this.beanName = beanName;
    this.className = className;
    this.methodName = method.name;
    this.signature = signature;
    this.args = args;
    this.result = result;
    this.error = error;
  }

  /** What the call's result may depend on besides its arguments: a method's object, or a function's closure. */
  static instanceOf(call: JoinPoint): unknown {
    return Invocation.#closureOf(call)?.instanceFor(call.target) ?? call.target;
  }

  /** What the call's object has under a name, or else what was made together with the called function. */
  static siblingOf(call: JoinPoint, name: string): unknown {
    const own: unknown = isObject(call.target) ? Reflect.get(call.target, name) : undefined;
    const owner = Invocation.#closureOf(call)?.owner;
    return typeof own === 'function' || !owner ? own : Reflect.get(owner, name);
  }

  static #closureOf(call: JoinPoint): FunctionCall['closure'] | undefined {
    return #position in call && call.#position.candidate.isFunction
      ? (call.#receiver as FunctionCall).closure
      : undefined;
  }

  // `proceed` and `annotation` are bound, so that advice can destructure them. Binding also lets V8 optimise the join
  // point's allocation away, which it cannot do for an object that is used as `this`.
  get proceed(): ProceedingJoinPoint['proceed'] {
    return proceed.bind(undefined, this.#position.inner, this.#receiver, this.args);
  }

  get annotation(): JoinPoint['annotation'] {
    const { method, beanClass } = this.#position.candidate;
    return (annotation) => findAnnotation(annotation, method, beanClass.lineage);
  }

  toString(): string {
    return this.signature;
  }

  /** Logging a join point should not log the whole bean. */
  toJSON(): object {
    const { beanName, className, methodName, signature, args, result, error } = this;
    return { beanName, className, methodName, signature, args, result, error };
  }
}

/** This is a `const` because V8 can then inline it through `bind`, which it cannot do for a function declaration. */
const proceed = (
  inner: Link | undefined,
  target: unknown,
  own: readonly unknown[],
  args?: readonly unknown[],
): unknown => {
  if (inner === undefined || (args !== undefined && !Array.isArray(args))) throw misuseOfProceed(inner);
  return inner(target, args ?? own);
};

function misuseOfProceed(inner: Link | undefined): TypeError {
  if (!inner) return new TypeError('Only around advice can proceed.');
  return new TypeError('proceed takes the arguments as one array: proceed([a, b]).');
}

function findAnnotation<T>(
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
