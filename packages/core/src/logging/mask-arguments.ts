import type { Masker } from '../masking/masker.js';
import { isError } from '../masking/record/error-fields.js';
import { fieldOf, keysOf } from '../masking/record/object-fields.js';

/** How deep in a field of the application's own record an error is looked for. */
const MAX_ERROR_DEPTH = 2;
const MAX_SEARCHED = 50;

/** Marks the fields of a record that has been masked, so that the default logger does not mask them again. */
export class MaskedFields {
  [field: string]: unknown;
}

/** The arguments of a pino method, with every field and the message masked. */
export function maskAll(args: unknown[], masker: Masker): unknown[] {
  return mask(args, masker, () => true);
}

/** Masks the arguments only if they hold an error. Other objects among them are kept, unless their name is secret. */
export function maskErrors(args: unknown[], masker: Masker): unknown[] {
  const [first] = args;
  // Skip class instances: `MaskedFields` is masked already, and a request is left to pino's serializers.
  const isInstance = typeof first === 'object' && first !== null && !isPlain(first) && !isError(first);
  if (isInstance || !args.some((value) => holdsError(value, MAX_ERROR_DEPTH + 1))) return args;
  return mask(args, masker, (value) => holdsError(value, MAX_ERROR_DEPTH));
}

function mask(args: readonly unknown[], masker: Masker, isCopied: (value: unknown) => boolean): unknown[] {
  const hasFields = typeof args[0] === 'object';
  const first = hasFields ? args[0] : undefined;
  const given = isError(first) ? { err: first } : (first ?? {});
  const rest = args.slice(hasFields ? 1 : 0);
  const entries = Object.entries(given);

  // Put the fields, the message and its format arguments into one record, so that a secret in any is masked in all.
  const record = masker.record();
  for (const [index, [name, value]] of entries.entries()) {
    if (value !== undefined && masker.isSecret(name)) record.addTrusted(`field${index}`, record.hide(value));
    else if (typeof value === 'string') record.addMessage(`field${index}`, value);
    else if (name === 'err' || isCopied(value)) record.add(`field${index}`, value);
  }
  for (const [index, value] of rest.entries()) {
    if (typeof value === 'string' || isError(value)) record.addMessage(`text${index}`, String(value));
    else if (isCopied(value)) record.add(`text${index}`, value);
  }
  const copies = record.fields();
  const copyOr = (key: string, value: unknown): unknown => (key in copies ? copies[key] : value);
  const fields = Object.fromEntries(entries.map(([name, value], index) => [name, copyOr(`field${index}`, value)]));
  return [Object.assign(new MaskedFields(), fields), ...rest.map((value, index) => copyOr(`text${index}`, value))];
}

function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function holdsError(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) {
    return depth > 0 && value.some((item, index) => index < MAX_SEARCHED && holdsError(item, depth - 1));
  }
  if (!isPlain(value)) return isError(value);
  const keys = depth > 0 ? keysOf(value) : [];
  return (
    typeof keys !== 'string' &&
    keys.some((key, index) => index < MAX_SEARCHED && (key === 'err' || holdsError(fieldOf(value, key), depth - 1)))
  );
}
