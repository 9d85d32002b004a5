// oxlint-disable-next-line import/no-unassigned-import -- Compilers emit types only where Reflect.metadata exists.
import 'reflect-metadata/lite';
import { marksToWrite, type Access, type Mark, type MemberMarks } from './mark-store.js';
import { isClass, isKey } from './token.js';

type Target = 'class' | 'method' | 'field' | 'parameter';

/** Works as a legacy decorator, as a standard one, and called by hand: `Service()(OrderService)`. */
export interface Decorator {
  (target: object | undefined, key?: unknown, detail?: unknown): void;
  /** Lets a decorator stand in a list, where there is no parameter to put it on. */
  readonly mark: Mark;
}

/** What an annotation holds: the value that it was given, or `true` without one. */
export type AnnotationValue<T> = undefined extends T ? Exclude<T, void | undefined> | true : T;

/** Makes decorators, and reads back what they recorded. */
export interface Annotation<T = void> {
  (...value: undefined extends T ? [value?: T] : [value: T]): Decorator;
  readonly fullName: string;
  /** The annotation's value on a class, member or parameter from `reflect`; `undefined` where it is absent. */
  on(target: Marked | undefined): AnnotationValue<T> | undefined;
  /** Every value, for an annotation that is used more than once in one place. */
  allOn(target: Marked | undefined): AnnotationValue<T>[];
}

interface Marked {
  readonly marks: readonly Mark[];
}

interface AnnotationOptions {
  /** Where it may stand. Default: classes and methods. */
  readonly targets?: readonly Target[];
  /** Makes the scan take a class that carries it as a bean. */
  readonly component?: boolean;
  /** The keys that an object given to it may have. Another is refused, even where no compiler checks types. */
  readonly options?: readonly string[];
}

const definedNames = new Set<string>();
const componentNames = new Set<string>();

/** Makes a marker decorator for pointcuts, aspects and extensions to read. `name` is its full name, dots and all. */
export function defineAnnotation<T = void>(name: string, settings: AnnotationOptions = {}): Annotation<T> {
  const { targets = ['class', 'method'], component = false, options } = settings;
  definedNames.add(name);
  if (component) componentNames.add(name);

  const annotation = (...args: unknown[]): Decorator => {
    // Uncalled on a class, it gets that class alone. A user's annotation may take one as its value; ours take none.
    const gotItsTarget = typeof args[0] === 'function' && name.startsWith('mini.') && targets.includes('class');
    if (args.length > 1 || gotItsTarget) throw uncalled(name);
    if (options) checkOptions(name, args[0], options);
    const mark = { name, value: args[0] === undefined ? true : args[0] };
    const decorator = (target: object | undefined, key?: unknown, detail?: unknown): void => {
      if (typeof target === 'function' && Object.hasOwn(target, 'mark') && !isClass(target))
        throw uncalled((target as Decorator).mark.name);
      const site = isContext(key) ? standardSite(target, key) : legacySite(target!, key, detail);
      if (!site || !targets.includes(site.kind)) {
        const member = String(
          isContext(key) ? key.name : ((key as PropertyKey | undefined) ?? (target as Function).name),
        );
        throw new TypeError(
          `${shortName(name)} cannot stand on "${member}". It goes on: ${targets.join(', ')} (never static).`,
        );
      }
      // Decorators run from the bottom up, and are read from the top down.
      site.marks.unshift(mark);
    };
    return Object.assign(decorator, { mark });
  };
  const on = (target: Marked | undefined): unknown => target?.marks.find((mark) => mark.name === name)?.value;
  const allOn = (target: Marked | undefined): unknown[] =>
    (target?.marks ?? []).filter((mark) => mark.name === name).map(({ value }) => value);
  return Object.assign(annotation, { fullName: name, on, allOn }) as Annotation<T>;
}

/** The full name of every annotation defined so far. */
export function annotationNames(): string[] {
  return [...definedNames];
}

export function isComponentMark({ name }: Mark): boolean {
  return componentNames.has(name);
}

function shortName(name: string): string {
  return `@${name.slice(name.lastIndexOf('.') + 1)}`;
}

function uncalled(name: string): TypeError {
  return new TypeError(`${shortName(name)} must be called: write ${shortName(name)}().`);
}

function checkOptions(name: string, value: unknown, known: readonly string[]): void {
  if (typeof value !== 'object' || value === null) return;
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const fault = isKey(value) ? 'takes a token only as one of its options' : `has no option "${unknown}"`;
  throw new TypeError(`${shortName(name)} ${fault}. Its options are: ${known.join(', ')}.`);
}

interface Site {
  readonly kind: Target;
  readonly marks: Mark[];
}

function isContext(value: unknown): value is DecoratorContext {
  return typeof value === 'object' && value !== null;
}

function standardSite(target: object | undefined, context: DecoratorContext): Site | undefined {
  if (context.kind === 'class') return { kind: 'class', marks: marksToWrite(target!).marks };
  if (context.static || context.kind === 'getter') return undefined;
  if (!context.metadata) throw new TypeError('Standard decorators need a compiler that supports decorator metadata.');
  const kind = context.kind === 'method' ? 'method' : 'field';
  return member(context.metadata, context.name, kind, context.private ? (context.access as Access) : undefined);
}

function legacySite(target: object, key: unknown, detail: unknown): Site | undefined {
  const name = key as string | symbol | undefined;
  if (typeof target === 'function' && name !== undefined) return undefined;
  if (typeof detail === 'number') {
    const owner = name === undefined ? marksToWrite(target) : member(target.constructor, name, 'method');
    return { kind: 'parameter', marks: (owner.parameters[detail] ??= []) };
  }
  if (name === undefined) return { kind: 'class', marks: marksToWrite(target).marks };
  const isMethod = typeof Object.getOwnPropertyDescriptor(target, name)?.value === 'function';
  return member(target.constructor, name, isMethod ? 'method' : 'field');
}

function member(owner: object, name: string | symbol, kind: MemberMarks['kind'], access?: Access): MemberMarks {
  const { members } = marksToWrite(owner);
  if (!members.has(name)) members.set(name, { kind, marks: [], parameters: [], access });
  return members.get(name)!;
}
