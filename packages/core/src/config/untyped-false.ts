import { problem } from '../../../internal/problems.js';
import type { Problem } from '../problems/problem.js';
import { conversionTo } from './converters.js';

/** Whether a value, or an item in it, is text such as `false` or `off`, which an `if` takes as true. */
export function holdsFalseAsText(value: unknown): boolean {
  const items: unknown[] = Array.isArray(value) || value instanceof Set ? [...value] : [value];
  return items.some((item) => typeof item === 'string' && conversionTo(Boolean)?.parse(item) === false);
}

/** Whether a default says what type its field has. `null` and an empty list do not. */
export function tellsType(example: unknown): boolean {
  const [first]: Iterable<unknown> = Array.isArray(example) || example instanceof Set ? example : [example];
  return first !== undefined && first !== null;
}

/** The warning for such text where nothing gives a type. It is not converted, since `no` may well be meant as text. */
export function untypedFalse(place: string, receiver: string, remedy: string): Problem {
  const message = `Nothing says what type ${receiver} has, so it gets text, and even the text "false" counts as true.`;
  return problem('INVALID_VALUE', place, message, remedy);
}
