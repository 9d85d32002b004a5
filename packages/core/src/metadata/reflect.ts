import { ORIGINAL } from '../../../internal/shared-keys.js';
import { isAsyncFunction } from '../../../internal/type-checks.js';
import { annotationsOn, type Access, type AnnotationUse, type MemberAnnotations } from './annotation-store.js';
import { parameterList } from './parameter-list.js';
import { lineage, prototypeChain, type Class } from './token.js';

/** A parameter of a method, as far as its source and its decorators tell. */
export interface ParameterInfo {
  /** Missing where the parameter is destructured. */
  readonly name: string | undefined;
  /** The emitted type: `Object` for an interface or a union, `undefined` without emitted metadata. */
  readonly type: unknown;
  readonly hasDefault: boolean;
  readonly isRest: boolean;
  readonly marks: readonly AnnotationUse[];
}

/** A field or method that carries an annotation. */
export interface MemberInfo extends MemberAnnotations {
  readonly name: string | symbol;
  readonly declaredBy: Class;
  /** The emitted type of a field, or the emitted return type of a method. */
  readonly type: unknown;
}

/** One declaration of a string-named method. */
export class MethodInfo {
  readonly name: string;
  readonly declaredBy: Class;
  readonly implementation: Function;
  /** The declaration in a superclass that this one overrides. */
  readonly overrides: MethodInfo | undefined;
  readonly marks: readonly AnnotationUse[];

  /** @internal */
  constructor(name: string, declaredBy: Class, implementation: Function, overrides: MethodInfo | undefined) {
    this.name = name;
    this.declaredBy = declaredBy;
    this.implementation = implementation;
    this.overrides = overrides;
    this.marks = annotationsOn(declaredBy).members?.get(name)?.marks ?? NONE;
  }

  /** Whether it is declared `async`, or its emitted return type is `Promise`. Other methods may return promises too. */
  get isAsync(): boolean {
    if (isAsyncFunction(this.implementation)) return true;
    return emitted('design:returntype', this.declaredBy.prototype, this.name) === Promise;
  }

  /** Parses the method's source on each read, so keep the result. */
  get parameters(): ParameterInfo[] {
    const written = parameterList(this.implementation);
    const types = emitted('design:paramtypes', this.declaredBy.prototype, this.name) as unknown[] | undefined;
    const marks = annotationsOn(this.declaredBy).members?.get(this.name)?.parameters ?? [];
    return Array.from({ length: Math.max(written.length, types?.length ?? 0, marks.length) }, (_, index) => ({
      name: written[index]?.name,
      type: types?.[index],
      hasDefault: written[index]?.hasDefault ?? false,
      isRest: written[index]?.isRest ?? false,
      marks: marks[index] ?? NONE,
    }));
  }
}

/** What a class declares and inherits. */
export class ClassInfo {
  readonly type: Class;
  /** The class, then its superclasses, without `Object`. */
  readonly lineage: readonly Class[];
  /** The annotations on this very class. */
  readonly marks: readonly AnnotationUse[];
  #methods: MethodInfo[] | undefined;
  #members: readonly MemberInfo[] | undefined;

  /** @internal */
  constructor(type: Class) {
    this.type = type;
    this.lineage = lineage(type);
    this.marks = annotationsOn(type).marks ?? NONE;
  }

  /** The string-named methods that an instance has, apart from `Object`'s own. */
  get methods(): readonly MethodInfo[] {
    if (this.#methods) return this.#methods;
    const methods = new Map<string, MethodInfo>();
    const chain = prototypeChain(this.type);
    for (const [depth, prototype] of [...chain.entries()].toReversed()) {
      // A prototype that has no class counts as part of the nearest class that inherits from it.
      const owner = this.lineage.findLast((each) => chain.indexOf(each.prototype) <= depth) ?? this.type;
      for (const name of Object.getOwnPropertyNames(prototype)) {
        if (name === 'constructor') continue;
        const value: unknown = Object.getOwnPropertyDescriptor(prototype, name)?.value;
        const inherited = methods.get(name);
        const original: unknown = typeof value === 'function' ? Reflect.get(value, ORIGINAL) : undefined;
        const method = original ?? value;
        if (typeof method !== 'function') methods.delete(name);
        else if (!original || original !== inherited?.implementation)
          methods.set(name, new MethodInfo(name, owner, method, inherited));
      }
    }
    this.#methods = [...methods.values()];
    return this.#methods;
  }

  /** Describes a function that an instance holds itself, as if the class declared it. */
  methodFor(name: string, implementation: Function): MethodInfo {
    return new MethodInfo(name, this.type, implementation, undefined);
  }

  /** The annotated fields and methods, a superclass's first. */
  get members(): readonly MemberInfo[] {
    if (this.#members) return this.#members;
    const members: MemberInfo[] = [];
    for (let index = this.lineage.length - 1; index >= 0; index--) {
      const declaredBy = this.lineage[index]!;
      for (const [name, member] of annotationsOn(declaredBy).members ?? NONE) {
        const type = emitted(member.kind === 'field' ? 'design:type' : 'design:returntype', declaredBy.prototype, name);
        members.push({ ...member, name, declaredBy, type });
      }
    }
    this.#members = members.length === 0 ? NONE : members;
    return this.#members;
  }
}

const NONE: readonly never[] = [];

/** Reads a class's annotations, methods and emitted types, for extensions. */
export function reflect(type: Class): ClassInfo {
  return new ClassInfo(type);
}

export function emitted(key: string, target: object, member?: string | symbol): unknown {
  return Reflect.getOwnMetadata(key, target, member!);
}

interface Member {
  readonly name: string | symbol;
  readonly access?: Access | undefined;
}

export function readMember(instance: unknown, member: Member): unknown {
  return member.access?.get ? member.access.get(instance) : (instance as Record<string | symbol, unknown>)[member.name];
}

export function writeMember(instance: unknown, member: Member, value: unknown): void {
  if (member.access) member.access.set!(instance, value);
  else (instance as Record<string | symbol, unknown>)[member.name] = value;
}
