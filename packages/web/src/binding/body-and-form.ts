import type { Class, ParameterInfo } from '@mini/core';
import { isSchema } from '../../../internal/json-schema.js';
import { lowerFirst } from '../../../internal/names.js';
import { andThen, type MaybePromise } from '../async/maybe-promise.js';
import type { BodyOptions, FormOptions } from '../declarations/parameter-annotations.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import { HttpError } from '../http/http-error.js';
import type { Fields } from '../request/fields.js';
import { MultipartFile } from '../request/multipart-file.js';
import type { RequestContent } from '../request/request-content.js';
import type { Argument, BodyFormat } from './argument.js';
import { BindingResult, invalidInput, validate } from './binding-result.js';
import type { FlashScope } from './flash.js';
import { FormTree } from './form-tree.js';
import { checkOptions } from './named-values.js';
import { shapeOfSchema } from './schema-shape.js';
import { unbindable, type TypeShapes } from './type-shapes.js';

/** Gets the errors in a form or a body, in place of the client. */
export type KeepErrors = (call: HandlerCall, result: BindingResult) => void;

/** Each gives `undefined` for an empty body. */
const READERS: Record<BodyFormat, (content: RequestContent) => MaybePromise> = {
  json: (content) => content.json(),
  text: (content) => andThen(content.text(), (text) => text || undefined),
  bytes: (content) => andThen(content.bytes(), (bytes) => (bytes.length > 0 ? bytes : undefined)),
};

/** Prepares a `@RequestBody`. */
export function requestBody(options: BodyOptions, parameter: ParameterInfo, keep: KeepErrors | undefined): Argument {
  checkOptions(options, ['type', 'required', 'schema']);
  const { schema, type = parameter.type, required = !parameter.hasDefault } = options;
  const format = formatFor(type);
  const read = READERS[format];
  const check = (call: HandlerCall, body: unknown): MaybePromise => {
    const isAbsent = body === undefined || body === null;
    if (isAbsent && required) throw new HttpError(400, 'The request needs a body.');
    const result = new BindingResult();
    return andThen(schema && !isAbsent ? validate(schema, body, result) : body, (value) => {
      if (keep) keep(call, result);
      else if (result.hasErrors()) throw invalidInput('The body', result);
      return value;
    });
  };
  const resolve: Argument['resolve'] = (call) => andThen(read(call.exchange.content), (body) => check(call, body));
  return { resolve, source: 'body', required, format, schema };
}

function formatFor(type: unknown): BodyFormat {
  if (type === MultipartFile)
    throw unbindable('An upload is a field of a form, not the body.', 'Use @RequestParam, or take a Buffer.');
  if (type === String) return 'text';
  return type === Buffer || type === Uint8Array ? 'bytes' : 'json';
}

/** Prepares a `@ModelAttribute`. It starts as the flash attribute of its name, and the request's fields go over that. */
export function modelAttribute(
  options: FormOptions,
  parameter: ParameterInfo,
  shapes: TypeShapes,
  keep: KeepErrors | undefined,
  flash: FlashScope,
): Argument {
  const form = options.form ?? parameter.type;
  if (form === String || form === Number || form === Boolean) {
    const remedy = "Use @RequestParam, or for a flash attribute take a Model and call getAttribute('name').";
    throw unbindable('A @ModelAttribute is a form with fields, and not a single value.', remedy);
  }
  const schema = isSchema(form) ? form : undefined;
  if (!schema && (typeof form !== 'function' || form === Object || shapes.ofValue(form)?.kind === 'list')) {
    throw unbindable('Its form has no class at run time.', 'Name a class or a schema: ModelAttribute(Owner).');
  }
  const shape = schema ? shapeOfSchema(schema) : shapes.ofForm(form as Class);
  if (shape?.kind === 'list' || shape?.kind === 'value') {
    const remedy = 'Give the schema of the whole form, or use @RequestParam({ schema }).';
    throw unbindable('Its schema does not take an object.', remedy);
  }
  const className = schema ? undefined : lowerFirst((form as Class).name);
  const name = options.name ?? className ?? parameter.name ?? 'form';

  const bind = (call: HandlerCall, fields: Fields): unknown => {
    const result = new BindingResult(fields);
    const tree = new FormTree(call.exchange.runtime.limits, (field, expected, value) =>
      // A schema has its own words for this.
      schema ? value : result.rejectValue(field, `must be ${expected}`),
    );
    for (const [key, values] of fields.byName) if (key !== '_method') tree.add(key, values);
    tree.addDefaults(call.exchange.flash?.[name]);
    // What the path names is what interceptors checked, so no field may stand in its place.
    for (const [key, value] of call.variables) {
      tree.replace(key, shape?.kind !== 'object' || shape.fields.has(key) ? [value] : []);
    }
    const filled = tree.fill(shape);
    return andThen(schema ? validate(schema, filled, result) : filled, (value) => {
      if (keep) keep(call, result);
      else if (result.hasErrors()) throw invalidInput('The form', result);
      call.model.addAttribute(name, value);
      return value;
    });
  };
  const resolve: Argument['resolve'] = (call) =>
    andThen(flash.receive(call), () => andThen(call.exchange.content.fields(), (fields) => bind(call, fields)));
  return { resolve, source: 'form', schema, shape };
}
