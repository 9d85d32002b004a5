import type { Config } from '../config/configure.js';
import { conversionTo, typeOfExample } from '../config/converters.js';
import { convertProperty } from '../config/settings.js';
import { isComponentMark, type Decorator } from '../metadata/annotation.js';
import { Lazy, Marks, Qualifier, type ComponentOptions, type Injectable } from '../metadata/decorators.js';
import { marksOn, type Access, type Mark } from '../metadata/mark-store.js';
import { arityOf, isClassSyntax, parameterList } from '../metadata/parameter-list.js';
import { emitted, readMember, writeMember, type ClassInfo, type MemberInfo } from '../metadata/reflect.js';
import { isClass, isKey, type Class } from '../metadata/token.js';
import { messageOf, ProblemError, type Problem } from '../problems/problem.js';
import { describePoint, type Definition, type Field, type Need, type Point } from './definition.js';

/** What compilers emit for interfaces, unions, primitives and arrays: nothing that names a bean. */
const VAGUE_TYPES = new Set<unknown>([Object, String, Number, Boolean, BigInt, Symbol, Function, Array, Promise]);
const NOTHING: Need = { value: undefined };

export function namesABean(type: unknown): type is Class {
  return isClass(type) && !VAGUE_TYPES.has(type);
}

export function optionsIn(value: unknown): ComponentOptions {
  return typeof value === 'string' ? { name: value } : typeof value === 'object' ? (value as ComponentOptions) : {};
}

/** What the stereotypes on one class say together. */
export function componentOptions(marks: readonly Mark[] = []): ComponentOptions {
  let options: ComponentOptions | undefined;
  for (const mark of marks) {
    if (isComponentMark(mark)) options = options ? { ...optionsIn(mark.value), ...options } : optionsIn(mark.value);
  }
  return options ?? {};
}

interface Slot {
  readonly marks: readonly Mark[];
  readonly type?: unknown;
  /** The compiler emitted a type, and it was `undefined`. */
  readonly typeUndefined?: boolean;
  readonly hasDefault?: boolean;
}

/** Works out what one bean needs, from its `inject` list, its decorators and its emitted types. */
export class NeedReader {
  readonly #bean: Definition;
  readonly #config: Config;

  constructor(bean: Definition, config: Config) {
    this.#bean = bean;
    this.#config = config;
  }

  /** An explicit list of arguments for something that requires `arity` of them. */
  list(inject: readonly Injectable[], arity: number): Need[] {
    if (!Array.isArray(inject as unknown))
      return [this.#fail('INVALID_BEAN', '"inject" is not an array.', 'Put it in brackets.')];
    const needs = inject.map((given, index) => {
      if (isClass(given)) return { ref: given, point: index };
      const mark = (given as Partial<Decorator> | undefined)?.mark;
      return mark ? this.#read({ marks: [mark] }, index) : this.#lookUp(given, index);
    });
    while (needs.length > 0 && needs.length < arity) needs.push(this.#unknown(needs.length));
    return needs;
  }

  /** The arguments of the nearest constructor that does not just hand them on. */
  constructorArguments(info: ClassInfo): Need[] {
    for (const type of info.lineage) {
      const { marks, parameters = [] } = marksOn(type);
      const { inject } = componentOptions(marks);
      if (inject) return this.list(inject, type.length);
      const types = emitted('design:paramtypes', type) as unknown[] | undefined;
      if (types || parameters.length > 0) return this.parameters(type, types, parameters);
      // EventEmitter, Map and their like take arguments that a subclass need not give.
      if (arityOf(type) > 0) return type === info.type || isClassSyntax(type) ? this.parameters(type) : [];
      if (type === info.lineage.at(-1) || /\bsuper\s*\((?!\s*\.\.\.)/.test(Function.prototype.toString.call(type)))
        break;
    }
    return [];
  }

  parameters(of: Function, types?: unknown[], marks: Mark[][] = []): Need[] {
    const arity = arityOf(of);
    const hasDefault = (index: number): boolean =>
      index >= arity || (index >= of.length && parameterList(of)[index]!.hasDefault);
    return Array.from({ length: Math.max(arity, types?.length ?? 0, marks.length) }, (_, index) => {
      const type = types?.[index];
      const typeUndefined = type === undefined && index < (types?.length ?? 0);
      return this.#read(
        { marks: marks[index] ?? [], type, typeUndefined, hasDefault: hasDefault(index) && !marks[index] },
        index,
      );
    });
  }

  fields(members: readonly MemberInfo[]): Field[] {
    const fields = new Map<unknown, Field>();
    for (const member of members) {
      const { kind, name, access } = member;
      if (kind !== 'field' || !(Marks.autowired.on(member) ?? Marks.value.on(member) ?? Qualifier.on(member))) continue;
      // A subclass may declare a field again, but its #private fields are its own.
      const value = Marks.value.on(member);
      const isUntyped = value && (value.type ?? member.type) === undefined;
      fields.set(access ?? name, {
        name,
        access: isUntyped ? this.#convertingByDefault(member) : access,
        need: this.#read(member, name),
      });
    }
    return [...fields.values()];
  }

  #read(slot: Slot, point: Point): Need {
    const value = Marks.value.on(slot);
    if (value) return this.#value(value.expression, value.type ?? slot.type, point);

    const autowired = Marks.autowired.on(slot) ?? {};
    const qualifier = Qualifier.on(slot);
    const how = { qualifier, optional: autowired.optional ?? slot.hasDefault, all: autowired.all, lazy: Lazy.on(slot) };
    if ('ref' in autowired) {
      const need = this.#lookUp(autowired.ref, point, how);
      // One instance of a class can't be what an array is declared for.
      return slot.type === Array && 'ref' in need && isClass(need.ref) && !(need.ref.prototype instanceof Array)
        ? { ...need, all: true }
        : need;
    }
    if (namesABean(slot.type)) return { ref: slot.type, point, ...how };
    if (slot.typeUndefined) return this.#lookUp(undefined, point);
    const name = qualifier ?? (typeof point === 'string' ? point.replace(/^#/, '') : undefined);
    if (name !== undefined && (qualifier !== undefined || !autowired.all)) return { ref: name, point, ...how };
    return slot.hasDefault ? NOTHING : this.#unknown(point);
  }

  #lookUp(given: unknown, point: Point, how?: object): Need {
    let ref = given;
    let reason = 'is undefined, as a class still is when two modules import each other';
    try {
      if (typeof given === 'function' && !isClass(given)) ref = given();
    } catch (error) {
      reason = `cannot be read (${messageOf(error)})`;
    }
    if (typeof ref === 'string' || isKey(ref)) return { ref, point, ...how };
    if (ref !== undefined && typeof ref !== 'function') reason = 'is not a class, a token or a bean name';
    return this.#fail(
      'UNDEFINED_TYPE',
      `The type of ${this.#describe(point)} ${reason}.`,
      'Name it with a function, which is called later: @Autowired(() => TheClass).',
    );
  }

  #value(expression: string, type: unknown, point: Point): Need {
    const { sources } = this.#config;
    const conversion = conversionTo(type ?? String);
    if (!conversion) {
      const message = `The type of ${this.#describe(point)} is not one that text can become; a union, for one, is emitted as Object.`;
      return this.#fail(
        'UNKNOWN_TYPE',
        message,
        `Give the type: @Value('\${key}', Number), or String, Boolean, [Number], 'duration'.`,
      );
    }
    const report = { error: (problem: Problem) => this.#bean.faults.push(problem) };
    const key = /^\$\{([^:{}]+)/.exec(expression)?.[1];
    const origin = key === undefined ? undefined : sources.find(key)?.place;
    const place = `${this.#bean.place}, ${this.#describe(point)}${origin ? `, from ${origin}` : ''}`;
    return { value: convertProperty({ key: '@Value', raw: expression, place }, conversion, sources, report) };
  }

  /** Without a type, only an instance shows what the text should become: the type of the field's default. */
  #convertingByDefault(field: MemberInfo): Access {
    const set = (instance: unknown, text: unknown): void => {
      const conversion = conversionTo(typeOfExample(readMember(instance, field))) ?? conversionTo(String)!;
      const value = conversion.parse(text as string);
      if (value === undefined) {
        const place = `${this.#bean.place}, ${this.#describe(field.name)}`;
        const message = `The value must be ${conversion.expected}, as the field's default is.`;
        throw new ProblemError({ code: 'INVALID_VALUE', place, message, remedy: 'Correct the value.' });
      }
      writeMember(instance, field, value);
    };
    return { set };
  }

  #unknown(point: Point): Need {
    const list = this.#bean.madeBy === 'class' ? '@Service({ inject: [TheClass] })' : '{ inject: [TheClass] }';
    return this.#fail(
      'UNKNOWN_TYPE',
      `Nothing says what to inject into ${this.#describe(point)}. Interfaces and arrays leave no type at run time, and tsx, esbuild and standard decorators emit none at all.`,
      `Name its class or token with @Autowired(TheClass), or list every argument: ${list}.`,
    );
  }

  #describe(point: Point): string {
    return describePoint(point, this.#bean.madeBy);
  }

  #fail(code: string, message: string, remedy: string): Need {
    this.#bean.faults.push({ code, place: this.#bean.place, message, remedy });
    return NOTHING;
  }
}
