import { HttpError } from './http-error.js';

export function parseJson(text: string, maxDepth: number): unknown {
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
  if (Object.hasOwn(value, '__proto__')) throw new HttpError(400, 'The body cannot hold a key named "__proto__".');
  for (const item of Array.isArray(value) ? value : Object.values(value)) check(item, depth + 1, maxDepth);
}
