import { defineAnnotation, type Annotation, type Class, type Decorator } from '@mini/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';

type SingleType = Class | BigIntConstructor;

/** What text is converted to. `[Number]` is a list of numbers. */
type BoundType = SingleType | readonly SingleType[];

export interface ValueOptions {
  /** Default: the parameter's own name. */
  readonly name?: string;
  /** Default: what `schema` takes, else the emitted type, else that of `default`, else text. */
  readonly type?: BoundType;
  /** Default: true, unless there is a default value, here or on the parameter. */
  readonly required?: boolean;
  /** Stands in for a value that is absent or empty. */
  readonly default?: unknown;
  /** Checks the converted value. The handler gets what the schema makes of it. */
  readonly schema?: StandardSchemaV1;
}

export interface BodyOptions extends Pick<ValueOptions, 'required' | 'schema'> {
  /** `String` takes the body as text and `Buffer` as bytes, whatever its `Content-Type`. Anything else means JSON. */
  readonly type?: Class;
}

export interface FormOptions {
  readonly name: string | undefined;
  readonly form: Class | StandardSchemaV1 | undefined;
}

const PARAMETER = { targets: ['parameter'] } as const;

export const ParameterMarks = {
  param: defineAnnotation<ValueOptions>('mini.web.RequestParam', PARAMETER),
  variable: defineAnnotation<ValueOptions>('mini.web.PathVariable', PARAMETER),
  header: defineAnnotation<ValueOptions>('mini.web.RequestHeader', PARAMETER),
  cookie: defineAnnotation<ValueOptions>('mini.web.CookieValue', PARAMETER),
  body: defineAnnotation<BodyOptions>('mini.web.RequestBody', PARAMETER),
  form: defineAnnotation<FormOptions>('mini.web.ModelAttribute', PARAMETER),
};

interface ValueDecorator {
  (options?: ValueOptions): Decorator;
  (name: string | undefined, options?: ValueOptions): Decorator;
}

function named(annotation: Annotation<ValueOptions>): ValueDecorator {
  return (first?: string | ValueOptions, options?: ValueOptions, index?: unknown) => {
    refuseUncalled(annotation, index);
    return annotation(typeof first === 'string' ? { ...options, name: first } : { ...first, ...options });
  };
}

function refuseUncalled({ fullName }: { fullName: string }, index: unknown): void {
  const name = fullName.replace('mini.web.', '@');
  if (typeof index === 'number') throw new TypeError(`${name} must be called: write ${name}().`);
}

/** A field of the query string or of a form, or an uploaded file. */
export const RequestParam = named(ParameterMarks.param);
/** The decoded text that a `{name}` in the path matched. */
export const PathVariable = named(ParameterMarks.variable);
/** A header, named in any letter case. */
export const RequestHeader = named(ParameterMarks.header);
/** A cookie's value, percent-decoded. */
export const CookieValue = named(ParameterMarks.cookie);

/** The body, as parsed JSON unless the parameter is a string or a `Buffer`. Only a schema checks what it holds. */
export function RequestBody(schema?: StandardSchemaV1 | BodyOptions): Decorator;
export function RequestBody(given: StandardSchemaV1 | BodyOptions = {}, ...more: unknown[]): Decorator {
  refuseUncalled(ParameterMarks.body, more[1]);
  if (isSchema(given)) return ParameterMarks.body({ schema: given });
  return ParameterMarks.body(typeof given === 'function' ? { type: given } : given);
}

/** An object filled from the query string, a form and the path. It joins the model, under `name` if one is given. */
export function ModelAttribute(form?: Class | StandardSchemaV1): Decorator;
export function ModelAttribute(name: string, form?: Class | StandardSchemaV1): Decorator;
export function ModelAttribute(...given: unknown[]): Decorator {
  refuseUncalled(ParameterMarks.form, given[2]);
  const [name, form] = typeof given[0] === 'string' ? given : [undefined, given[0]];
  return ParameterMarks.form({ name, form } as FormOptions);
}

/** Gives a field of a form class its type, where no initial value shows it. Without `type`, the emitted one counts. */
export const Field = defineAnnotation<BoundType | (() => BoundType) | undefined>('mini.web.Field', {
  targets: ['field'],
});

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as StandardSchemaV1 | undefined)?.['~standard']?.validate === 'function';
}
