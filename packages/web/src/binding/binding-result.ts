import type { StandardSchemaV1 } from '@standard-schema/spec';
import { andThen, toNativePromise, type MaybePromise } from '../async/maybe-promise.js';
import { HttpError, quote } from '../http/http-error.js';
import type { Fields, FieldValue } from '../request/fields.js';

/** What is wrong with one field of a form or a body. */
export interface FieldError {
  /** As a form names it: `pets[0].name`. Empty for an error of the whole. */
  readonly field: string;
  readonly message: string;
}

/** A bad list may have an error for each item, and the answer should not be larger than the request. */
const MAX_REPORTED = 100;

/** Put it right after a `@ModelAttribute` or `@RequestBody`, and the handler gets the errors instead of the client. */
export class BindingResult {
  readonly errors: FieldError[] = [];
  readonly #sent: Fields | undefined;
  #messages: Map<string, string> | undefined;
  #indexed = 0;
  #values: Map<string, readonly FieldValue[]> | undefined;

  /** @internal */
  constructor(sent?: Fields) {
    this.#sent = sent;
  }

  hasErrors(): boolean {
    return this.errors.length > 0;
  }

  /** The first message for a field. Here and in `fieldValue`, `a[b]` is `a.b` and `a[]` is `a`. */
  fieldError(field: string): string | undefined {
    // A view asks for each row of a list, and each row may have an error.
    this.#messages ??= new Map();
    for (const error of this.errors.slice(this.#indexed)) {
      const name = plainName(error.field);
      if (!this.#messages.has(name)) this.#messages.set(name, error.message);
    }
    this.#indexed = this.errors.length;
    return this.#messages.get(plainName(field));
  }

  /** The text that was sent for a field, to show again even where it could not be converted. */
  fieldValue(field: string): string | undefined {
    this.#values ??= new Map(Array.from(this.#sent?.byName ?? [], ([name, values]) => [plainName(name), values]));
    return this.#values.get(plainName(field))?.find((value) => typeof value === 'string');
  }

  /** Adds an error that only the handler can find, such as a name that is taken. */
  rejectValue(field: string, message: string): void {
    this.errors.push({ field, message });
  }
}

function plainName(field: string): string {
  return field.replace(/\[\]$|\]/g, '').replaceAll('[', '.');
}

/** What the schema makes of the value. Where it finds errors, they go to `result` and the value stays as it was. */
export function validate(schema: StandardSchemaV1, value: unknown, result: BindingResult): MaybePromise {
  return andThen(toNativePromise(schema['~standard'].validate(value)), (outcome) => {
    if (!outcome.issues) return outcome.value;
    for (const { path = [], message } of outcome.issues) {
      const keys = path.map((step) => (typeof step === 'object' ? step.key : step));
      result.rejectValue(keys.reduce(childField, ''), message);
    }
    return value;
  });
}

export function childField(parent: string, key: PropertyKey): string {
  if (typeof key === 'number') return `${parent}[${key}]`;
  return parent === '' ? String(key) : `${parent}.${String(key)}`;
}

/** The 400 for errors that no handler asked to see. */
export function invalidInput(subject: string, { errors }: BindingResult, parameter?: string): HttpError {
  const [{ field, message }] = errors as [FieldError];
  const others = errors.length > 1 ? ` (and ${errors.length - 1} more)` : '';
  const detail = `${subject} is not valid: ${field && `${quote(field)}: `}${message.replace(/\.$/, '')}${others}.`;
  return new HttpError(400, detail, { extensions: { parameter, errors: errors.slice(0, MAX_REPORTED) } });
}
