import type { ParameterInfo } from '@mini/core';
import { isSchema } from '../../../internal/json-schema.js';
import { andThen, type MaybePromise } from '../async/maybe-promise.js';
import { refuseUnknownOptions } from '../declarations/declaration-error.js';
import type { ValueOptions } from '../declarations/parameter-annotations.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import { HttpError, quote } from '../http/http-error.js';
import { headerValues } from '../http/server-request.js';
import type { FieldValue } from '../request/fields.js';
import type { Argument } from './argument.js';
import { BindingResult, invalidInput, validate } from './binding-result.js';
import { shapeOfSchema } from './schema-shape.js';
import { ANY, convert, type Refuse, type Shape } from './shape.js';
import { typeOf, unbindable, type TypeShapes } from './type-shapes.js';

/** A part of the request that holds values by name. */
interface Source {
  readonly label: string;
  read(call: HandlerCall, name: string): MaybePromise<readonly FieldValue[] | undefined>;
}

const SOURCES = {
  param: {
    label: 'parameter',
    read: ({ exchange }, name) => andThen(exchange.content.fields(), ({ byName }) => byName.get(name)),
  },
  path: { label: 'path variable', read: ({ variables }, name) => alone(variables.get(name)) },
  header: { label: 'header', read: ({ exchange }, name) => headerValues(exchange.request, name.toLowerCase()) },
  cookie: { label: 'cookie', read: ({ exchange }, name) => alone(exchange.cookie(name)) },
} satisfies Record<string, Source>;

const OPTIONS = ['name', 'type', 'required', 'default', 'schema'];

/** Prepares the reading, conversion and validation of one value. */
export function namedValue(
  from: keyof typeof SOURCES,
  options: ValueOptions,
  parameter: ParameterInfo,
  shapes: TypeShapes,
): Argument {
  checkOptions(options, OPTIONS);
  const source: Source = SOURCES[from];
  const name = nameOf(options, parameter);
  const { schema } = options;
  // A schema may turn text into anything, so the emitted type comes second to it.
  const type = schema && options.type === undefined ? undefined : declaredType(options, parameter);
  const declared = type === undefined ? undefined : shapeOfType(type, shapes);
  const shape = declared ?? (schema && shapeOfSchema(schema)) ?? shapes.ofValue(parameter.type) ?? ANY;
  const item = shape.kind === 'list' ? shape.item : shape;
  if (item.kind === 'file' && from !== 'param')
    throw unbindable(`A ${source.label} cannot hold a file.`, 'Use @RequestParam.');
  if (item.kind === 'object') {
    const remedy = 'Use @ModelAttribute(schema) for a group of fields.';
    throw unbindable(`Its schema takes an object, but a ${source.label} is text.`, remedy);
  }
  const subject = `The ${source.label} "${name}"`;
  const badValue = (fault: string): HttpError =>
    new HttpError(400, `${subject} ${fault}.`, { extensions: { parameter: name } });
  const refuse: Refuse = (expected, value) => {
    // The schema has its own words for this.
    if (!declared) return value;
    throw badValue(`must be ${expected}, not ${typeof value === 'string' ? quote(value) : 'a file'}`);
  };
  const fallback = defaultOf(options, shape);
  const hasDefault = fallback !== undefined || parameter.hasDefault;
  const isRequired = fallback === undefined && (options.required ?? !hasDefault);
  // Unless told otherwise, a schema decides for itself whether a value may be absent, and may have a default.
  const asksSchema = options.required === undefined && !hasDefault;

  const toArgument = (values: readonly FieldValue[] = []): unknown => {
    const isEmpty = values.length === 1 && values[0] === '';
    const value = isEmpty && hasDefault ? undefined : convert(values, shape, refuse);
    if (schema && (value !== undefined || asksSchema)) {
      const result = new BindingResult();
      return andThen(validate(schema, value, result), (output) => {
        if (!result.hasErrors()) return output;
        throw value === undefined ? badValue('is required') : invalidInput(subject, result, name);
      });
    }
    if (value !== undefined) return value;
    if (isRequired) throw badValue('is required');
    return fallback?.();
  };
  return {
    resolve: (call) => andThen(source.read(call, name), toArgument),
    source: from,
    name,
    default: options.default,
    schema,
    shape,
    required: schema && asksSchema ? undefined : isRequired,
  };
}

export function nameOf(options: ValueOptions, parameter: ParameterInfo): string {
  const name = options.name ?? parameter.name;
  if (name) return name;
  throw unbindable('It has no name to look for in the request.', "Give one: RequestParam('name').");
}

export function checkOptions(options: { schema?: unknown }, known: readonly string[]): void {
  refuseUnknownOptions('UNBINDABLE_PARAMETER', options, known);
  if (options.schema !== undefined && !isSchema(options.schema)) {
    throw unbindable('Its "schema" is not a Standard Schema.', 'Give one from zod, valibot or arktype.');
  }
}

/** The type in the options, else the emitted one, else that of the default. A default list says more than `Array`. */
function declaredType({ type, default: example = '' }: ValueOptions, { type: emitted }: ParameterInfo): unknown {
  if (type !== undefined) return type;
  if (Array.isArray(example) && (emitted === undefined || emitted === Array)) return [typeOf(example[0] ?? '')];
  return emitted ?? typeOf(example ?? '');
}

function shapeOfType(type: unknown, shapes: TypeShapes): Shape {
  const shape = shapes.ofValue(type);
  if (shape) return shape;
  if (type === Object) {
    const message = 'Its type was emitted as Object: it is a union or an interface, or is not written out.';
    throw unbindable(message, 'Say what it is: { type: Number }, { type: String } or { schema }.');
  }
  const name = String(([type].flat()[0] as Function | undefined)?.name);
  throw unbindable(`Nothing converts text to ${name}.`, `Add a @Converter(${name}), or give a { schema }.`);
}

function defaultOf({ default: given }: ValueOptions, shape: Shape): (() => unknown) | undefined {
  if (given === undefined) return undefined;
  // Each request gets a list or a date of its own to change.
  if (Array.isArray(given)) return () => [...(given as unknown[])];
  if (given instanceof Date) return () => new Date(given);
  if (typeof given !== 'string') return () => given;
  const converted = (): unknown =>
    convert([given], shape, (expected) => {
      throw unbindable(`Its default, "${given}", is not ${expected}.`, 'Correct the default.');
    });
  // An application's converter is a bean, and none is built yet.
  if (!needsBean(shape)) converted();
  return converted;
}

function needsBean(shape: Shape): boolean {
  const item = shape.kind === 'list' ? shape.item : shape;
  return item.kind === 'value' && item.isBean === true;
}

function alone(value: string | undefined): string[] | undefined {
  return value === undefined ? undefined : [value];
}
