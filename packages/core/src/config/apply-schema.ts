import type { StandardSchemaV1 } from '@standard-schema/spec';
import { getOrCreate } from '../../../internal/memoize.js';
import { conversionTo } from './converters.js';
import { isPlain } from './shape.js';

/** A field that was given text because neither the schema's description nor a default has a type for it. */
export interface UntypedField {
  readonly text: string;
  set(value: unknown): void;
}

interface Issue {
  /** The path of the field, with dots. */
  readonly name: string;
  readonly message: string;
}

const SINGLE_TYPES = [Number, Boolean, BigInt, Date];
const LIST_TYPES = [Array, [Number], [Boolean]];

/**
 * Validates an object and gives it the schema's output, or else gives the issues. Not every schema can describe its
 * types, so where one refuses a field's text, it is offered the other things that the text can be read as.
 */
export async function applySchema(
  target: object,
  schema: StandardSchemaV1,
  untyped: ReadonlyMap<string, UntypedField>,
): Promise<Issue[]> {
  const untried = new Map<UntypedField, unknown[]>();
  const refusals = new Map<UntypedField, Issue[]>();
  for (;;) {
    const result = await schema['~standard'].validate(withoutUnset(target));
    if (!result.issues) {
      Object.assign(target, result.value);
      return [];
    }
    const settled: Issue[] = [];
    const refused = new Map<UntypedField, Issue>();
    for (const issue of Array.from(result.issues, toIssue)) {
      const field = untyped.get(issue.name) ?? untyped.get(issue.name.replace(/\.\d+$/, ''));
      if (!field) settled.push(issue);
      else if (!refused.has(field)) refused.set(field, issue);
    }
    let hasChanged = false;
    for (const [field, issue] of refused) {
      const readings = getOrCreate(untried, field, () => readingsOf(field.text));
      refusals.set(field, [...(refusals.get(field) ?? []), issue]);
      if (readings.length === 0) continue;
      field.set(readings.shift());
      hasChanged = true;
    }
    if (hasChanged) continue;
    return [...settled, ...[...refused.keys()].map((field) => explain(field, refusals.get(field) as [Issue]))];
  }
}

/** Whether the schema refuses a field's text, or else `false` in its place, and so decides which of them is meant. */
export async function insistsOnType(
  target: object,
  schema: StandardSchemaV1,
  path: readonly string[],
  text: unknown,
): Promise<boolean> {
  const name = path.join('.');
  for (const value of [text, Array.isArray(text) ? [false] : false]) {
    const { issues = [] } = await schema['~standard'].validate(withValue(withoutUnset(target), path, value));
    if (Array.from(issues, toIssue).some((issue) => `${issue.name}.`.startsWith(`${name}.`))) return true;
  }
  return false;
}

/** A copy of `node` that has `value` at the path. */
function withValue(node: unknown, [name, ...rest]: readonly string[], value: unknown): unknown {
  if (name === undefined) return value;
  const copy = Object.assign(Array.isArray(node) ? [] : {}, node) as Record<string, unknown>;
  copy[name] = withValue(copy[name], rest, value);
  return copy;
}

function readingsOf(text: string, types: unknown[] = [...SINGLE_TYPES, ...LIST_TYPES]): unknown[] {
  return types.map((type) => conversionTo(type)?.parse(text)).filter((value) => value !== undefined);
}

/** Nothing tells whether `1000` was meant as text or as a number, so what the schema said of each is passed on. */
function explain({ text }: UntypedField, [asText, asNext]: [Issue, Issue?]): Issue {
  const [single] = readingsOf(text, SINGLE_TYPES);
  if (single === undefined || !asNext || asNext.message === asText.message) return asText;
  const type = single instanceof Date ? 'date' : typeof single;
  return { name: asText.name, message: `${asText.message} (as text); ${asNext.message} (as a ${type})` };
}

function toIssue({ path = [], message }: StandardSchemaV1.Issue): Issue {
  return { name: Array.from(path, (part) => String(typeof part === 'object' ? part.key : part)).join('.'), message };
}

/** A field that is declared and never set holds `undefined`, which to some schemas is not the same as being absent. */
function withoutUnset(group: object): object {
  const entries = Object.entries(group).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries.map(([name, value]) => [name, isPlain(value) ? withoutUnset(value) : value]));
}
