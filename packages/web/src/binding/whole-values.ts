import type { Class, ParameterInfo } from '@mini/core';
import type { Argument, Call } from '../call.js';
import { after } from '../eventually.js';
import type { Content } from '../request/content.js';
import type { Fields } from '../request/fields.js';
import { HttpError } from '../request/http-error.js';
import { MultipartFile } from '../request/multipart-file.js';
import { BindingResult, invalidInput, validate } from './binding-result.js';
import { FormTree } from './form-tree.js';
import { checkOptions } from './named-values.js';
import { isSchema, type BodyOptions, type FormOptions } from './parameter-annotations.js';
import { shapeOfSchema } from './schema-shape.js';
import { unbindable, type TypeShapes } from './type-shapes.js';

/** Gets the errors in a form or a body, in place of the client. */
export type KeepErrors = (call: Call, result: BindingResult) => void;

/** Prepares a `@RequestBody`. */
export function requestBody(options: BodyOptions, parameter: ParameterInfo, keep: KeepErrors | undefined): Argument {
  checkOptions(options, ['type', 'required', 'schema']);
  const { schema, required = !parameter.hasDefault } = options;
  const read = readerFor(options.type ?? parameter.type);
  return async (call) => {
    const body = await read(call.exchange.content);
    const isAbsent = body === undefined || body === null;
    if (isAbsent && required) throw new HttpError(400, 'The request needs a body.');
    const result = new BindingResult();
    const value = schema && !isAbsent ? await validate(schema, body, result) : body;
    if (keep) keep(call, result);
    else if (result.hasErrors()) throw invalidInput('The body', result);
    return value;
  };
}

function readerFor(type: unknown): (content: Content) => Promise<unknown> {
  if (type === MultipartFile)
    throw unbindable('An upload is a field of a form, not the body.', 'Use @RequestParam, or take a Buffer.');
  if (type === String) return async (content) => (await content.text()) || undefined;
  if (type !== Buffer && type !== Uint8Array) return (content) => content.json();
  return (content) => content.bytes().then((bytes) => (bytes.length > 0 ? bytes : undefined));
}

/** Prepares a `@ModelAttribute`. */
export function modelAttribute(
  options: FormOptions,
  parameter: ParameterInfo,
  shapes: TypeShapes,
  keep: KeepErrors | undefined,
): Argument {
  const form = options.form ?? parameter.type;
  const schema = isSchema(form) ? form : undefined;
  if (!schema && (typeof form !== 'function' || form === Object || shapes.ofValue(form)?.kind === 'list')) {
    throw unbindable('Its form has no class at run time.', 'Name a class or a schema: ModelAttribute(Owner).');
  }
  const shape = schema ? shapeOfSchema(schema) : shapes.ofForm(form as Class);
  if (shape?.kind === 'list' || shape?.kind === 'value') {
    throw unbindable(
      'Its schema does not take an object.',
      'Give the schema of the whole form, or use @RequestParam({ schema }).',
    );
  }
  const className = schema ? undefined : (form as Class).name.replace(/^./, (first) => first.toLowerCase());
  const name = options.name ?? className ?? parameter.name ?? 'form';

  const bind = (call: Call, fields: Fields): unknown => {
    const result = new BindingResult(fields);
    const tree = new FormTree(call.exchange.site.limits, (field, expected, value) =>
      // A schema has its own words for this.
      schema ? value : result.rejectValue(field, `must be ${expected}`),
    );
    for (const [key, values] of fields.byName) if (key !== '_method') tree.add(key, values);
    // What the path names is what interceptors checked, so no field may stand in its place.
    for (const [key, value] of call.variables) {
      tree.replace(key, shape?.kind !== 'object' || shape.fields.has(key) ? [value] : []);
    }
    const filled = tree.fill(shape);
    return after(schema ? validate(schema, filled, result) : filled, (value) => {
      if (keep) keep(call, result);
      else if (result.hasErrors()) throw invalidInput('The form', result);
      call.model.addAttribute(name, value);
      return value;
    });
  };
  return (call) => after(call.exchange.content.fields(), (fields) => bind(call, fields));
}
