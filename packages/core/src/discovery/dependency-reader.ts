import { messageOf, problem, type ProblemCode } from '../../../internal/problems.js';
import { isClassSyntax } from '../../../internal/source-tokens.js';
import { isClass } from '../../../internal/type-checks.js';
import { annotationsOn, type AnnotationUse } from '../metadata/annotation-store.js';
import { isStereotype, type Annotated, type Decorator } from '../metadata/annotation.js';
import { Annotations, Bean, Lazy, Qualifier, type ComponentOptions, type Injectable } from '../metadata/decorators.js';
import { arityOf, choosesSuperArguments, parameterList } from '../metadata/parameter-list.js';
import { emitted, type ClassInfo, type MemberInfo } from '../metadata/reflect.js';
import { isKey, type Class } from '../metadata/token.js';
import type { Report } from '../problems/problem.js';
import type { Discovery } from '../scan/scan.js';
import { describePoint, type BeanDefinition, type Dependency, type Field, type InjectionPoint } from './definition.js';
import { ValueReader } from './value-reader.js';

/** What compilers emit for interfaces, unions, primitives and arrays: nothing that names a bean. */
const VAGUE_TYPES = new Set<unknown>([Object, String, Number, Boolean, BigInt, Symbol, Function, Array, Promise]);
const TO_EMIT_TYPES =
  '\nTo run from source with types emitted, set emitDecoratorMetadata and use node --import @oxc-node/core/register.';
const NOTHING: Dependency = { value: undefined };

export function isBeanType(type: unknown): type is Class {
  return isClass(type) && !VAGUE_TYPES.has(type);
}

export function isInjected(member: Annotated): boolean {
  return (Annotations.autowired.on(member) ?? Annotations.value.on(member)) !== undefined;
}

export function optionsIn(value: unknown): ComponentOptions {
  if (typeof value === 'string') return { name: value };
  return typeof value === 'object' ? (value as ComponentOptions) : {};
}

/** What the stereotypes on one class say together. */
export function componentOptions(marks: readonly AnnotationUse[] = []): ComponentOptions {
  let options: ComponentOptions | undefined;
  for (const mark of marks) {
    if (isStereotype(mark)) options = options ? { ...optionsIn(mark.value), ...options } : optionsIn(mark.value);
  }
  return options ?? {};
}

interface Slot {
  readonly marks: readonly AnnotationUse[];
  readonly type?: unknown;
  /** The compiler emitted a type, and it was `undefined`. */
  readonly typeUndefined?: boolean;
  readonly hasDefault?: boolean;
}

/** Works out what one bean needs, from its `inject` list, its decorators and its emitted types. */
export class DependencyReader {
  readonly #bean: BeanDefinition;
  readonly #report: Report;
  readonly #values: ValueReader;

  constructor(bean: BeanDefinition, discovery: Discovery) {
    this.#bean = bean;
    this.#report = discovery.report;
    this.#values = new ValueReader(bean, discovery);
  }

  /** An explicit list of arguments for something that requires `arity` of them. */
  list(inject: readonly Injectable[], arity: number): Dependency[] {
    if (!Array.isArray(inject as unknown))
      return [this.#fail('INVALID_BEAN', '"inject" is not an array.', 'Put it in brackets.')];
    const dependencies = inject.map((given, index) => {
      if (isClass(given)) return { ref: given, point: index };
      const mark = (given as Partial<Decorator> | undefined)?.mark;
      return mark ? this.#read({ marks: [mark] }, index) : this.#lookUp(given, index);
    });
    while (dependencies.length > 0 && dependencies.length < arity)
      dependencies.push(this.#unknown(dependencies.length, true));
    return dependencies;
  }

  /** The arguments of the nearest constructor that does not just hand them on. */
  constructorArguments(info: ClassInfo): Dependency[] {
    for (const type of info.lineage) {
      const { marks, parameters = [] } = annotationsOn(type);
      const { inject } = componentOptions(marks);
      if (inject) return this.list(inject, type.length);
      const types = emitted('design:paramtypes', type) as unknown[] | undefined;
      if (types || parameters.length > 0) return this.parameters(type, types, parameters);
      // EventEmitter, Map and their like take arguments that a subclass need not give.
      if (arityOf(type) > 0) return type === info.type || isClassSyntax(type) ? this.parameters(type) : [];
      if (type === info.lineage.at(-1) || choosesSuperArguments(type)) break;
    }
    return [];
  }

  parameters(of: Function, types?: unknown[], marks: AnnotationUse[][] = []): Dependency[] {
    // Reading the source is slow, and where `length` counts every emitted type there is no default to find.
    const arity = types?.length === of.length ? of.length : arityOf(of);
    const hasDefault = (index: number): boolean =>
      index >= arity || (index >= of.length && parameterList(of)[index]?.hasDefault === true);
    return Array.from({ length: Math.max(arity, types?.length ?? 0, marks.length) }, (_, index) => {
      const type = types?.[index];
      const typeUndefined = type === undefined && index < (types?.length ?? 0);
      const isOptional = hasDefault(index) && !marks[index];
      return this.#read({ marks: marks[index] ?? [], type, typeUndefined, hasDefault: isOptional }, index);
    });
  }

  fields(members: readonly MemberInfo[]): Field[] {
    const fields = new Map<unknown, Field>();
    for (const member of members) {
      const { kind, name, access } = member;
      if (kind === 'method') this.#warnOfSetterInjection(member);
      if (kind !== 'field' || !(isInjected(member) || Qualifier.on(member))) continue;
      // A subclass may declare a field again, but its #private fields are its own.
      fields.set(
        access ?? name,
        this.#values.byDefault(member) ?? { name, access, dependency: this.#read(member, name) },
      );
    }
    return [...fields.values()];
  }

  #warnOfSetterInjection(method: MemberInfo): void {
    if (Bean.on(method) || !method.parameters.some((marks) => isInjected({ marks }) || Qualifier.on({ marks }))) return;
    const place = `${this.#bean.place}.${String(method.name)}()`;
    const message =
      'Nothing is injected into its parameters: only fields, constructors and @Bean methods get beans and values.';
    const remedy = 'Move the decorator to a field, or to a parameter of the constructor.';
    this.#report.warn(problem('INVALID_BEAN', place, message, remedy));
  }

  #read(slot: Slot, point: InjectionPoint): Dependency {
    const value = Annotations.value.on(slot);
    if (value) return this.#values.read(value, slot.type, point);

    const autowired = Annotations.autowired.on(slot) ?? {};
    const qualifier = Qualifier.on(slot);
    const how = { qualifier, optional: autowired.optional ?? slot.hasDefault, all: autowired.all, lazy: Lazy.on(slot) };
    if ('ref' in autowired) {
      const dependency = this.#lookUp(autowired.ref, point, how);
      if (slot.type !== Array || !('ref' in dependency) || !isClass(dependency.ref)) return dependency;
      // One instance of a class can't be what an array is declared for.
      return dependency.ref.prototype instanceof Array ? dependency : { ...dependency, all: true };
    }
    if (isBeanType(slot.type)) return { ref: slot.type, point, ...how };
    if (slot.typeUndefined) return this.#lookUp(undefined, point);
    if (qualifier !== undefined) return { ref: qualifier, point, ...how, isUntyped: true };
    if (typeof point === 'string' && !autowired.all)
      return { ref: point.replace(/^#/, ''), point, ...how, isUntyped: true };
    return slot.hasDefault ? NOTHING : this.#unknown(point, slot.type !== undefined);
  }

  #lookUp(given: unknown, point: InjectionPoint, how?: object): Dependency {
    let ref = given;
    let reason = 'is undefined, as a class still is when two modules import each other';
    try {
      if (typeof given === 'function' && !isClass(given)) ref = given();
    } catch (error) {
      reason = `cannot be read (${messageOf(error)})`;
    }
    if (typeof ref === 'string' || isKey(ref)) return { ref, point, ...how };
    if (ref !== undefined && typeof ref !== 'function') reason = 'is not a class, a token or a bean name';
    const remedy = 'Name it with a function, which is called later: @Autowired(() => TheClass).';
    return this.#fail('UNDEFINED_TYPE', `The type of ${this.#describe(point)} ${reason}.`, remedy);
  }

  #unknown(point: InjectionPoint, emitsTypes: boolean): Dependency {
    const list = this.#bean.madeBy === 'class' ? '@Service({ inject: [TheClass] })' : '{ inject: [TheClass] }';
    const message = `Nothing says what to inject into ${this.#describe(point)}. Interfaces, arrays and "import type" leave no type at run time, and tsx, esbuild and standard decorators emit none at all.`;
    const remedy = `Name its class or token with @Autowired(TheClass), or list every argument: ${list}.${emitsTypes ? '' : TO_EMIT_TYPES}`;
    return this.#fail('UNKNOWN_TYPE', message, remedy);
  }

  #describe(point: InjectionPoint): string {
    return describePoint(point, this.#bean.madeBy);
  }

  #fail(code: ProblemCode, message: string, remedy: string): Dependency {
    this.#bean.faults.push(problem(code, this.#bean.place, message, remedy));
    return NOTHING;
  }
}
