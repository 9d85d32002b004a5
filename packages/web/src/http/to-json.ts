import { isObject } from '../../../internal/type-checks.js';

/** Like `JSON.stringify`, but a bigint becomes a string, a `Map` an object, and a `Set` or an iterator an array. */
export function toJson(data: unknown): string | undefined {
  // A replacer is slow, so it is kept for the data that needs it.
  try {
    const json = JSON.stringify(data) as string | undefined;
    if (!json?.includes('{}')) return json;
  } catch {
    // A bigint, most likely. Any other fault is thrown again below.
  }
  return JSON.stringify(data, (_, value: unknown) => toPlainData(value));
}

/** Goes by the tag, which other packages' copies of the class have too. Reading Node's global would load all of fetch. */
export function isFetchResponse(value: unknown): value is Response {
  return (value as Partial<Record<symbol, unknown>> | null | undefined)?.[Symbol.toStringTag] === 'Response';
}

function toPlainData(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Map) return toObject(value);
  if (value instanceof Set || (Symbol.iterator in value && isIterator(value))) return [...(value as Iterable<unknown>)];
  if (isFetchResponse(value))
    throw new TypeError('A fetch Response cannot be part of JSON. Return it alone, or read its body.');
  if (value instanceof Promise)
    throw new TypeError('A promise cannot be part of JSON. Await it, or use Promise.all().');
  return value;
}

function isIterator(value: object): boolean {
  return typeof (value as Partial<Iterator<unknown>>).next === 'function';
}

function toObject(map: ReadonlyMap<unknown, unknown>): object {
  const object = Object.create(null) as Record<string, unknown>;
  for (const [key, value] of map) {
    const name = nameOf(key);
    if (name in object)
      throw new TypeError(`A Map has two keys that are both "${name}" in JSON. Give it keys of one type.`);
    object[name] = value;
  }
  return object;
}

function nameOf(key: unknown): string {
  if (key instanceof Date) return key.toISOString();
  if (!isObject(key)) return String(key);
  throw new TypeError('A Map whose keys are objects cannot be written as JSON. Use [...map] for a list of pairs.');
}
