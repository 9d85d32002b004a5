// oxlint-disable-next-line import/no-unassigned-import -- Compilers emit types only where Reflect.metadata exists.
import 'reflect-metadata/lite';
import { getOrCreate } from '../../../internal/memoize.js';
import { unknownOptions } from '../../../internal/options.js';
import { isClass } from '../../../internal/type-checks.js';
import {
  annotationsOn,
  annotationsToWrite,
  type Access,
  type AnnotationUse,
  type MemberAnnotations,
} from './annotation-store.js';
import { isKey, type Class } from './token.js';

/** Where an annotation can stand. */
export type AnnotationTarget = 'class' | 'method' | 'field' | 'parameter';

/** A decorator that works as a legacy one, as a standard one, and called by hand: `Service()(OrderService)`. */
export interface Decorator {
  (target: object | undefined, key?: unknown, detail?: unknown): void;
  /** Lets a decorator stand in a list, where there is no parameter to put it on. */
  readonly mark: AnnotationUse;
}

/** What an annotation holds: the value that it was given, or `true` without one. */
export type AnnotationValue<T> = undefined extends T ? Exclude<T, void | undefined> | true : T;

/** What `defineAnnotation` gives: a function that makes decorators, and can read back what they recorded. */
export interface Annotation<T = void> {
  (...value: undefined extends T ? [value?: T] : [value: T]): Decorator;
  readonly fullName: string;
  /** The annotation's value on a class, member or parameter from `reflect`; `undefined` where it is absent. */
  on(target: Annotated | undefined): AnnotationValue<T> | undefined;
  /** Every value, for an annotation that is used more than once in one place. */
  allOn(target: Annotated | undefined): AnnotationValue<T>[];
}

/** A class, member or parameter, as `reflect` describes it. */
export interface Annotated {
  readonly marks: readonly AnnotationUse[];
}

/** The options of `defineAnnotation`. */
export interface AnnotationOptions {
  /** Where it may stand. Default: classes and methods. */
  readonly targets?: readonly AnnotationTarget[];
  /** Makes the scan take a class that carries it as a bean. */
  readonly component?: boolean;
  /** The keys that an object given to it may have. Another is refused, even where no compiler checks types. */
  readonly options?: readonly string[];
}

const definedNames = new Set<string>();
const componentNames = new Set<string>();
const watchers = new Set<Set<Class>>();

/** The annotations of beans that can refuse a call or a request. Without such a bean, all are let through. */
const GUARDS = new Set(['mini.aop.Aspect', 'mini.web.Interceptor']);
const guards: WeakRef<Class>[] = [];

/**
 * Makes an annotation: a decorator that only records its use, for pointcuts, aspects and extensions to read.
 *
 * `name` is its full name, such as `shop.Audited`.
 *
 * @example
 * const Audited = defineAnnotation<string>('shop.Audited');
 * Audited.on(reflect(Orders)); // 'billing', for a class marked @Audited('billing')
 */
export function defineAnnotation<T = void>(name: string, settings: AnnotationOptions = {}): Annotation<T> {
  checkOptions('defineAnnotation', settings, ['targets', 'component', 'options']);
  const { targets = ['class', 'method'], component = false, options } = settings;
  definedNames.add(name);
  if (component) componentNames.add(name);

  const annotation = (...args: unknown[]): Decorator => {
    // Uncalled on a class, it gets that class alone. A user's annotation may take one as its value; ours take none.
    const gotItsTarget = typeof args[0] === 'function' && name.startsWith('mini.') && targets.includes('class');
    if (args.length > 1 || gotItsTarget) throw uncalled(name);
    if (options) checkOptions(shortName(name), args[0], options);
    const mark = { name, value: args[0] === undefined ? true : args[0] };
    const decorator = (target: object | undefined, key?: unknown, detail?: unknown): void => {
      if (typeof target === 'function' && Object.hasOwn(target, 'mark') && !isClass(target))
        throw uncalled((target as Decorator).mark.name);
      const site = isContext(key) ? standardSite(target, key) : legacySite(target!, key, detail);
      if (!site || !targets.includes(site.kind)) {
        const member = String(isContext(key) ? key.name : ((key as PropertyKey) ?? (target as Function).name));
        throw new TypeError(
          `${shortName(name)} cannot stand on "${member}". It goes on: ${targets.join(', ')} (never static).`,
        );
      }
      // Decorators run from the bottom up, and are read from the top down.
      site.marks.unshift(mark);
      if (component && site.kind === 'class') for (const marked of watchers) marked.add(target as Class);
      if (GUARDS.has(name)) guards.push(new WeakRef(target as Class));
    };
    return Object.assign(decorator, { mark });
  };
  const on = (target: Annotated | undefined): unknown => target?.marks.find((mark) => mark.name === name)?.value;
  const allOn = (target: Annotated | undefined): unknown[] =>
    (target?.marks ?? []).filter((mark) => mark.name === name).map(({ value }) => value);
  return Object.assign(annotation, { fullName: name, on, allOn }) as Annotation<T>;
}

/** Lists the full name of every annotation that has been defined so far. */
export function annotationNames(): string[] {
  return [...definedNames];
}

/** Adds to `marked` each class that is marked as a bean until `work` ends. */
export async function watchComponents<T>(marked: Set<Class>, work: () => Promise<T>): Promise<T> {
  watchers.add(marked);
  try {
    return await work();
  } finally {
    watchers.delete(marked);
  }
}

/** Every class that has been marked as an aspect or an interceptor. */
export function markedGuards(): Class[] {
  return guards.flatMap((guard) => guard.deref() ?? []);
}

export function isGuard(type: Class): boolean {
  return annotationsOn(type).marks?.some(({ name }) => GUARDS.has(name)) ?? false;
}

export function isStereotype({ name }: AnnotationUse): boolean {
  return componentNames.has(name);
}

function shortName(name: string): string {
  return `@${name.slice(name.lastIndexOf('.') + 1)}`;
}

function uncalled(name: string): TypeError {
  return new TypeError(`${shortName(name)} must be called: write ${shortName(name)}().`);
}

export function checkOptions(owner: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null) return;
  const [fault] = unknownOptions(value, known, owner);
  if (!fault) return;
  if (isKey(value) && known.length > 0) {
    throw new TypeError(`${owner} takes a token only as one of its options: ${known.join(', ')}.`);
  }
  throw new TypeError(`${fault.message} ${fault.remedy}`);
}

interface Site {
  readonly kind: AnnotationTarget;
  readonly marks: AnnotationUse[];
}

function isContext(value: unknown): value is DecoratorContext {
  return typeof value === 'object' && value !== null;
}

function standardSite(target: object | undefined, context: DecoratorContext): Site | undefined {
  if (context.kind === 'class') return { kind: 'class', marks: annotationsToWrite(target!).marks };
  if (context.static || context.kind === 'getter') return undefined;
  if (!context.metadata) throw new TypeError('Standard decorators need a compiler that supports decorator metadata.');
  const kind = context.kind === 'method' ? 'method' : 'field';
  return member(context.metadata, context.name, kind, context.private ? (context.access as Access) : undefined);
}

function legacySite(target: object, key: unknown, detail: unknown): Site | undefined {
  const name = key as string | symbol | undefined;
  if (typeof target === 'function' && name !== undefined) return undefined;
  if (typeof detail === 'number') {
    const owner = name === undefined ? annotationsToWrite(target) : member(target.constructor, name, 'method');
    owner.parameters[detail] ??= [];
    return { kind: 'parameter', marks: owner.parameters[detail] };
  }
  if (name === undefined) return { kind: 'class', marks: annotationsToWrite(target).marks };
  const isMethod = typeof Object.getOwnPropertyDescriptor(target, name)?.value === 'function';
  return member(target.constructor, name, isMethod ? 'method' : 'field');
}

function member(
  owner: object,
  name: string | symbol,
  kind: MemberAnnotations['kind'],
  access?: Access,
): MemberAnnotations {
  const { members } = annotationsToWrite(owner);
  return getOrCreate(members, name, () => ({ kind, marks: [], parameters: [], access }));
}
