import type { Config } from '../config/configure.js';
import { conversionTo } from '../config/converters.js';
import { convertProperty } from '../config/settings.js';
import { isComponentMark, type Decorator } from '../metadata/annotation.js';
import { Lazy, Marks, Qualifier, type ComponentOptions, type Injectable } from '../metadata/decorators.js';
import { marksOn, type Mark } from '../metadata/mark-store.js';
import { isClassSyntax } from '../metadata/parameter-list.js';
import { emitted, type ClassInfo, type MemberInfo } from '../metadata/reflect.js';
import { isClass, isKey, type Class } from '../metadata/token.js';
import { messageOf, type Problem } from '../problems/problem.js';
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
    return Array.from({ length: Math.max(inject.length, inject.length === 0 ? 0 : arity) }, (_, index) => {
      if (index >= inject.length) return this.#unknown(index);
      const given = inject[index];
      if (isClass(given)) return { ref: given, point: index };
      const mark = (given as Partial<Decorator> | undefined)?.mark;
      return mark ? this.#read({ marks: [mark] }, index) : this.#lookUp(given, index);
    });
  }

  /** The arguments of the nearest constructor that does not just hand them on. */
  constructorArguments(info: ClassInfo): Need[] {
    for (const type of info.lineage) {
      const { marks, parameters = [] } = marksOn(type);
      const { inject } = optionsIn(marks?.find(isComponentMark)?.value);
      if (inject) return this.list(inject, type.length);
      const types = emitted('design:paramtypes', type) as unknown[] | undefined;
      if (types || parameters.length > 0) return this.parameters(type.length, types, parameters);
      // EventEmitter, Map and their like take arguments that a subclass need not give.
      if (type.length > 0) return type === info.type || isClassSyntax(type) ? this.parameters(type.length) : [];
      if (type === info.lineage.at(-1) || /\bsuper\s*\((?!\s*\.\.\.)/.test(Function.prototype.toString.call(type)))
        break;
    }
    return [];
  }

  parameters(arity: number, types?: unknown[], marks: Mark[][] = []): Need[] {
    return Array.from({ length: Math.max(arity, types?.length ?? 0, marks.length) }, (_, index) => {
      const type = types?.[index];
      const typeUndefined = type === undefined && index < (types?.length ?? 0);
      return this.#read(
        { marks: marks[index] ?? [], type, typeUndefined, hasDefault: index >= arity && !marks[index] },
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
      fields.set(access ?? name, { name, access, need: this.#read(member, name) });
    }
    return [...fields.values()];
  }

  #read(slot: Slot, point: Point): Need {
    const value = Marks.value.on(slot);
    if (value) return this.#value(value.expression, value.type ?? slot.type, point);

    const autowired = Marks.autowired.on(slot) ?? {};
    const qualifier = Qualifier.on(slot);
    const how = { qualifier, optional: autowired.optional ?? slot.hasDefault, all: autowired.all, lazy: Lazy.on(slot) };
    if ('ref' in autowired) return this.#lookUp(autowired.ref, point, how);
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
