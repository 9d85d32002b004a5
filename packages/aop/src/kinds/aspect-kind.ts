import type { Annotation, Class, ClassInfo, MethodInfo, Problem, Setup, Token, ValueType } from '@mini/core';
import type { ProceedingJoinPoint } from '../chain/join-point.js';

/**
 * A kind of aspect, which `aspect.<name>.use` or a decorator switches on. It is one piece of around advice.
 * `Options` is what the advice gets: converted, checked, and with the defaults filled in.
 *
 * @example
 * const orElse: AspectKind<{ value: string }> = {
 *   name: 'or-else',
 *   options: { value: { type: String, required: true } },
 *   create: () => ({ advise: ({ options }) => (call) => call.proceed() ?? options.value }),
 * };
 * registerAspectKind(orElse);
 */
export interface AspectKind<Options extends object = object> {
  /** The value of `use`. */
  readonly name: string;
  /** The kind's options, keyed by their names in code. In properties, `warnAfter` may be written `warn-after`. */
  readonly options: { readonly [Name in keyof Options]-?: AspectOption<Options[Name]> };
  /** A decorator that applies the kind without any properties. Its options override those of a matching pointcut. */
  readonly decorator?: Pick<Annotation<unknown>, 'fullName' | 'on' | 'allOn'>;
  /** Each decorator and pointcut on a method applies separately, with its own options. By default they merge. */
  readonly repeatable?: boolean;
  /** The beans that it uses. They are built before other beans, closed after them, and never advised. */
  readonly needs?: readonly NeededBean[];
  /** The advice returns a promise, so a method must be `async`, or have `allowAsync`. */
  readonly needsAsync?: boolean;
  /** Among aspects with the same `order`, kinds that have a rank are sorted by it, with the lowest outermost. */
  readonly rank?: number;
  /** It may answer without calling the method, as a cache does. The ranked kinds then go inside the other aspects. */
  readonly answersCalls?: boolean;
  /** @internal It calls the method later. Unless it has an `order`, it goes outside the ranked kinds that have one. */
  readonly defersCalls?: boolean;
  /** Called once for each context that uses the kind, before any bean is asked for. */
  create(context: AspectContext): Advisor<Options>;
}

/** One option of a kind of aspect. Unless it may be `undefined`, it has a default or is required. */
export type AspectOption<T> = OptionRules<NonNullable<T>> &
  (undefined extends T ? unknown : { readonly default: T } | { readonly required: true });

/** How an option of a kind of aspect is read. An option with neither `type` nor `choices` can only be given in code. */
export interface OptionRules<T> {
  /**
   * The type that text is converted to. A decorator's value is converted too, so `2000` and `'2s'` are both durations.
   */
  readonly type?: ValueType;
  /** The allowed values. As in keys, letter case, `-` and `_` are ignored. */
  readonly choices?: readonly (T & string)[];
  /** A further condition on the converted value. */
  test?(value: T): boolean;
  /** Converts a decorator's value that text could not express, such as a class. `undefined` refuses it. */
  fromCode?(value: unknown): T | undefined;
  /** Completes "must be …". Give it with `test` and `fromCode`. */
  readonly expected?: string;
  readonly default?: T;
  readonly required?: boolean;
}

/** A bean that a kind of aspect uses. */
export interface NeededBean {
  readonly bean: Class | Token;
  /** Unless this is true, start-up stops if the kind applies to a method and the bean is missing. */
  readonly optional?: boolean;
  /** How to add the bean, for the error that reports it missing. */
  readonly remedy?: string;
}

/** What a kind of aspect gets from one context. Every kind there gets the same object. */
export interface AspectContext {
  readonly setup: Setup;
  /** Aborted as closing begins, while the beans still work. */
  readonly closing: AbortSignal;
  /** @internal Under `@mini/aop/register` the advised objects are no beans, so a class may have any number of them. */
  readonly isRegister: boolean;
}

/**
 * The hooks of one kind in one context. Only `advise` is required, and a call during start-up runs it before `ready`.
 */
export interface Advisor<Options extends object = object> {
  /** For each aspect that properties declare, before planning. `prefix` is `aspect.<name>`. */
  configure?(options: Options, prefix: string): void | Promise<void>;
  /** Gives the problems with one advised method. It is called at start-up, or when a factory's bean is built. */
  check?(method: AdvisedMethod<Options>): readonly Problem[];
  /** Called once every bean of a known class has been checked. It can load the libraries that those beans need. */
  planned?(): void | Promise<void>;
  /**
   * Called once the eager singletons are built, to check the beans that it uses. `setup.error` still stops start-up.
   */
  ready?(): void;
  /** Gives the advice for one method of one bean, at its first call. Keep the method's state in the closure. */
  advise(method: AdvisedMethod<Options>): (call: ProceedingJoinPoint) => unknown;
  /** Called after the beans have closed. */
  closed?(): void;
}

/** One method of one bean, with the options that hold for it. */
export interface AdvisedMethod<Options extends object = object> {
  readonly beanName: string;
  readonly beanClass: ClassInfo;
  /** The qualified name of the bean's class. */
  readonly className: string;
  /** `shop.service.OrderService.place` */
  readonly signature: string;
  readonly method: MethodInfo;
  readonly options: Options;
  /** Where the options were given, for a problem's `place`: the decorator, or the aspect's `use` key. */
  readonly place: string;
  /** @internal `aspect.<name>`, unless a decorator gave the options. */
  readonly prefix: string | undefined;
  /** Whether the same kind also applies further out. Switching aspects changes it, so read it on each call. */
  readonly isRepeat: boolean;
}
