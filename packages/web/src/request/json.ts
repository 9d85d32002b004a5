import { HttpError } from '../http/http-error.js';

/** Gives `undefined` for an empty text. */
export function parseJson(text: string, maxDepth: number): unknown {
  if (text === '') return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw new HttpError(400, `The body is not valid JSON: ${(cause as Error).message}.`, { cause });
  }
  check(value, 1, maxDepth);
  return value;
}

/** `JSON.parse` is safe from both of these, but code that walks or copies what it gives is not. */
function check(value: unknown, depth: number, maxDepth: number): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth > maxDepth) throw new HttpError(400, `The body is nested more than ${maxDepth} deep (web.max-depth).`);
  if (Array.isArray(value)) {
    for (const item of value) check(item, depth + 1, maxDepth);
    return;
  }
  for (const key in value) {
    if (key === '__proto__') throw new HttpError(400, 'The body cannot hold a key named "__proto__".');
    const item = (value as Record<string, unknown>)[key];
    if (typeof item === 'object' && Object.hasOwn(value, key)) check(item, depth + 1, maxDepth);
  }
}
