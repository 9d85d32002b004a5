import { conversionTo, reflect, type Class, type Conversion, type Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { isClass } from '../../../internal/type-checks.js';
import { DeclarationError } from '../declarations/declaration-error.js';
import { Field } from '../declarations/parameter-annotations.js';
import { MultipartFile } from '../request/multipart-file.js';
import { ANY, TEXT, type ObjectShape, type Shape } from './shape.js';

/** Finds the shapes of declared types, and of form classes. */
export class TypeShapes {
  readonly #setup: Setup;
  readonly #conversions: ReadonlyMap<unknown, Conversion>;
  /** By class, or for a plain object, by the object. */
  readonly #forms = new Map<unknown, ObjectShape>();
  readonly #constants = new WeakSet<object>();

  /** `conversions` are the application's own, which beat the built-in ones. */
  constructor(setup: Setup, conversions: ReadonlyMap<unknown, Conversion>) {
    this.#setup = setup;
    this.#conversions = conversions;
  }

  /** The shape of a type that one name's values can become. */
  ofValue(type: unknown): Shape | undefined {
    if (type === Array || Array.isArray(type)) {
      const item = this.ofValue(Array.isArray(type) ? type[0] : String);
      return item && { kind: 'list', item };
    }
    if (type === MultipartFile) return { kind: 'file' };
    if (type === String && !this.#conversions.has(String)) return TEXT;
    const conversion = this.#conversions.get(type) ?? conversionTo(type);
    return conversion && { kind: 'value', type, conversion, isBean: this.#conversions.has(type) };
  }

  /** A class's fields are those that a new instance has, and those with `@Field`. No others are ever set. */
  ofForm(type: Class): ObjectShape {
    const shape = this.#forms.get(type) ?? this.#ofObject(instantiate(type), type);
    if (shape.fields.size > 0) return shape;
    throw unbindable(`A new ${type.name} has no fields to fill.`, 'Give each field an initial value, or @Field().');
  }

  #ofObject(example: object, type: Class): ObjectShape {
    this.#remember(example);
    const key = type === Object ? example : type;
    const known = this.#forms.get(key);
    if (known) return known;
    const fields = new Map<string, Shape>();
    const create = (): object => (type === Object ? structuredClone(example) : Reflect.construct(type, []));
    // An empty plain object can only be meant as a map.
    const others = type === Object && Object.keys(example).length === 0 ? TEXT : undefined;
    const shape: ObjectShape = { kind: 'object', fields, others, constants: this.#constants, create };
    this.#forms.set(key, shape);

    for (const [name, value] of Object.entries(example)) {
      if (typeof value !== 'function') fields.set(name, this.#ofExample(value));
    }
    for (const member of reflect(type).members) {
      const given = Field.on(member);
      if (given === undefined || typeof member.name !== 'string') continue;
      const declared = given === true ? member.type : typeGivenAs(given);
      const isVague = given === true && (declared === undefined || declared === Object || declared === Array);
      const isShownByValue = (fields.get(member.name) ?? ANY) !== ANY;
      if (isVague && isShownByValue) continue;
      fields.set(member.name, this.#ofField(declared, `${type.name}.${member.name}`));
    }
    this.#warnOfUntyped(type, fields);
    return shape;
  }

  #remember(value: unknown): void {
    if (typeof value !== 'object' || value === null || this.#constants.has(value)) return;
    this.#constants.add(value);
    for (const inner of Object.values(value)) this.#remember(inner);
  }

  #ofField(type: unknown, field: string): Shape {
    if (Array.isArray(type)) return { kind: 'list', item: this.#ofField(type[0], field) };
    const shape = this.ofValue(type);
    if (shape) return shape;
    if (typeof type === 'function' && type !== Object) return this.#ofObject(instantiate(type as Class), type as Class);
    throw unbindable(
      `The type of ${field} is not known.`,
      'Name it: @Field(Number), @Field([Pet]), @Field(() => Pet).',
    );
  }

  #ofExample(value: unknown): Shape {
    if (value === undefined || value === null) return ANY;
    if (Array.isArray(value)) return { kind: 'list', item: this.#ofExample(value[0]) };
    const type = typeOf(value);
    return this.ofValue(type) ?? this.#ofObject(value, type);
  }

  #warnOfUntyped(type: Class, fields: ReadonlyMap<string, Shape>): void {
    const names = [...fields].filter(([, shape]) => shape === ANY).map(([name]) => name);
    if (names.length === 0) return;
    const place = this.#setup.locate(type).qualifiedName;
    const message = `These fields have no type at run time, so they get text as it was sent: ${names.join(', ')}.`;
    this.#setup.warn(problem('UNTYPED_FORM_FIELD', place, message, 'Give each an initial value, or @Field().'));
  }
}

export function typeOf(value: unknown): Class {
  return ((Object.getPrototypeOf(value) as object | null)?.constructor as Class | undefined) ?? Object;
}

/** `() => Pet` names a class that is not defined yet. */
function typeGivenAs(given: unknown): unknown {
  return typeof given === 'function' && !isClass(given) ? given() : given;
}

function instantiate(type: Class): object {
  try {
    return Reflect.construct(type, []) as object;
  } catch (cause) {
    const remedy = 'Let its constructor take nothing, or add a @Converter for it.';
    throw unbindable(`new ${type.name}() threw: ${String(cause)}`, remedy, cause);
  }
}

export function unbindable(message: string, remedy: string, cause?: unknown): DeclarationError {
  return new DeclarationError('UNBINDABLE_PARAMETER', message, remedy, cause);
}
