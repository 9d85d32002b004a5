import { defineAnnotation, type Annotation, type Class, type Decorator } from '@mini/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isSchema } from '../../../internal/json-schema.js';

/** What text is converted to. `[Number]` is a list of numbers. */
export type BoundType = Class | BigIntConstructor | readonly (Class | BigIntConstructor)[];

/** How a parameter, a path variable, a header or a cookie is read. */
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

/** How a `@RequestBody` is read. */
export interface BodyOptions extends Pick<ValueOptions, 'required' | 'schema'> {
  /** `String` takes the body as text and `Buffer` as bytes, whatever its `Content-Type`. Anything else means JSON. */
  readonly type?: Class;
}

export interface FormOptions {
  readonly name: string | undefined;
  readonly form: Class | StandardSchemaV1 | undefined;
}

const PARAMETER = { targets: ['parameter'] } as const;

export const ParameterAnnotations = {
  param: defineAnnotation<ValueOptions>('mini.web.RequestParam', PARAMETER),
  path: defineAnnotation<ValueOptions>('mini.web.PathVariable', PARAMETER),
  header: defineAnnotation<ValueOptions>('mini.web.RequestHeader', PARAMETER),
  cookie: defineAnnotation<ValueOptions>('mini.web.CookieValue', PARAMETER),
  body: defineAnnotation<BodyOptions>('mini.web.RequestBody', PARAMETER),
  form: defineAnnotation<FormOptions>('mini.web.ModelAttribute', PARAMETER),
};

/** A decorator for a value that the request holds under a name. */
export interface ValueDecorator {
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
export const RequestParam = named(ParameterAnnotations.param);
/** The decoded text that a `{name}` in the path matched. */
export const PathVariable = named(ParameterAnnotations.path);
/** A header, named in any letter case. */
export const RequestHeader = named(ParameterAnnotations.header);
/** A cookie's value, percent-decoded. */
export const CookieValue = named(ParameterAnnotations.cookie);

/** The body, as parsed JSON unless the parameter is a string or a `Buffer`. Only a schema checks what it holds. */
export function RequestBody(schema?: StandardSchemaV1 | BodyOptions): Decorator;
export function RequestBody(given: StandardSchemaV1 | BodyOptions = {}, ...more: unknown[]): Decorator {
  refuseUncalled(ParameterAnnotations.body, more[1]);
  if (isSchema(given)) return ParameterAnnotations.body({ schema: given });
  return ParameterAnnotations.body(typeof given === 'function' ? { type: given } : given);
}

/** An object filled from the query string, a form and the path. It joins the model, under `name` if one is given. */
export function ModelAttribute(form?: Class | StandardSchemaV1): Decorator;
export function ModelAttribute(name: string, form?: Class | StandardSchemaV1): Decorator;
export function ModelAttribute(...given: unknown[]): Decorator {
  refuseUncalled(ParameterAnnotations.form, given[2]);
  const [name, form] = typeof given[0] === 'string' ? given : [undefined, given[0]];
  return ParameterAnnotations.form({ name, form } as FormOptions);
}

/** Gives a field of a form class its type, where no initial value shows it. Without `type`, the emitted one counts. */
export const Field = defineAnnotation<BoundType | (() => BoundType) | undefined>('mini.web.Field', {
  targets: ['field'],
});
