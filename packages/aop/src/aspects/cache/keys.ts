import { sourceOf } from '../../../../internal/source-tokens.js';
import type { AspectOption } from '../../kinds/aspect-kind.js';
import { dataTypeOf, isDecimal, showsAllItsState } from './plain-data.js';

/** The `key` of `@Cacheable` or `@CacheEvict`, which turns a call's arguments into the data that identifies its value. */
export type CacheKeyFunction = (...args: any[]) => unknown; // oxlint-disable-line typescript/no-explicit-any -- A decorator cannot know the types of its method's parameters.

export const KEY_OPTION: AspectOption<CacheKeyFunction | undefined> = {
  fromCode: (value) => (typeof value === 'function' ? (value as CacheKeyFunction) : undefined),
  expected: 'a function of the arguments, such as (user) => user.id',
};

/** The key of a call's arguments, or of what its `key` function gave. */
export function keyOfCall(values: readonly unknown[], signature: string, hasKeyFunction: boolean): string {
  try {
    return cacheKey(values);
  } catch (error) {
    if (!(error instanceof UnusableKey)) throw error;
    const remedy = hasKeyFunction
      ? 'Have its key function return plain data, such as an id.'
      : 'Pass plain data, or give the decorator a key function, such as key: (user) => user.id.';
    throw new TypeError(`The cache cannot tell calls of ${signature} apart by ${error.message}. ${remedy}`, {
      cause: error,
    });
  }
}

/** A longer key is kept as its digest, so that the number of entries bounds the memory that keys take. */
const MAX_KEY_LENGTH = 200;
const MAX_DEPTH = 100;

/** Thrown for a value that cannot be part of a key. The message describes the value, as in "a function". */
class UnusableKey extends Error {}

/** Encodes equal data as equal text. It is the same in every process, unless two classes share a name and source. */
function cacheKey(values: readonly unknown[]): string {
  const text = values.length === 1 ? encode(values[0], 0) : encodeEach(values, 0);
  return text.length > MAX_KEY_LENGTH ? `#${digest(text)}` : text;
}

export function digest(text: string): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(text).digest('base64url');
}

function encode(value: unknown, depth: number): string {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(value);
    case 'number':
      return Object.is(value, -0) ? '-0' : String(value);
    case 'bigint':
      return `${value}n`;
    case 'boolean':
    case 'undefined':
      return String(value);
    case 'object':
      return value === null ? 'null' : encodeObject(value, depth + 1);
    default:
      throw new UnusableKey(`a ${typeof value}`);
  }
}

function encodeEach(values: Iterable<unknown>, depth: number): string {
  return Array.from(values, (value) => encode(value, depth)).join();
}

function encodeObject(value: object, depth: number): string {
  if (depth > MAX_DEPTH) throw new UnusableKey(`an object that contains itself, or is over ${MAX_DEPTH} levels deep`);
  const type = dataTypeOf(value);
  switch (type) {
    case 'Object':
      return encodeFields(value, depth);
    case 'Array':
      return encodeArray(value as unknown[], depth);
    case 'Date':
      return `Date(${(value as Date).getTime()})`;
    case 'Map':
    case 'Set':
      return `${type}(${encodeEach(value as Iterable<unknown>, depth)})`;
    case 'RegExp':
    case 'URL':
    case 'URLSearchParams':
      return `${type}(${JSON.stringify((value as URL).toString())})`;
    case 'ArrayBuffer':
      return `${type}(${Buffer.from(value as ArrayBuffer).toString('base64')})`;
    default:
      if (isDecimal(value)) return `Decimal(${value.valueOf()})`;
      if (!type || !ArrayBuffer.isView(value)) return dataClassOf(value) + encodeFields(value, depth);
      return `${type}(${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')})`;
  }
}

/** An array with holes or extra properties is encoded by its fields, like an object. */
function encodeArray(items: unknown[], depth: number): string {
  const isList = Reflect.ownKeys(items).length === items.length + 1 && !items.includes(undefined);
  return isList ? `[${encodeEach(items, depth)}]` : `Array${encodeFields(items, depth)}`;
}

function encodeFields(value: object, depth: number): string {
  if (Object.getOwnPropertySymbols(value).length > 0) throw new UnusableKey('an object with a symbol as a key');
  const names = Object.getOwnPropertyNames(value).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${encode(Reflect.get(value, name), depth)}`).join()}}`;
}

const dataClasses = new WeakMap<object, string>();
const identities = new Set<string>();

/** The identifier of an instance's class in a key. Throws if the class may have private state. */
function dataClassOf(value: object): string {
  const prototype = Object.getPrototypeOf(value) as object;
  const known = dataClasses.get(prototype);
  if (known !== undefined) return known;
  const name = prototype.constructor?.name || 'a class without a name';
  if (!showsAllItsState(prototype)) throw new UnusableKey(`an instance of ${name}, which may have private state`);
  // Two classes may share a name, and classes that one function creates share their source too.
  let identity = `${JSON.stringify(name)}${digest(sourceOf(prototype.constructor)).slice(0, 8)}`;
  if (identities.has(identity)) identity += crypto.randomUUID();
  else identities.add(identity);
  dataClasses.set(prototype, identity);
  return identity;
}
