import { dataTypeOf, isDecimal, showsAllItsState } from '../plain-data.js';

/** One method's value for a key. */
export interface StoredEntry {
  readonly method: string;
  /** In milliseconds since 1970. */
  readonly expires: number;
  readonly value: StoredValue;
  /** The names of the classes whose instances the value holds, if it holds any. */
  readonly classes?: readonly string[];
}

/** Version 2 adds instances of classes. A record without any is version 1, which every release can read. */
function versionOf(entries: readonly (Partial<StoredEntry> | null)[]): number {
  return entries.some((entry) => entry?.classes) ? 2 : 1;
}

/** Serialises the entries of all methods for one key as one record, so that a single `delete` evicts them. */
export function writeRecord(generation: string, entries: readonly StoredEntry[]): string {
  return JSON.stringify({ version: versionOf(entries), generation, entries });
}

/** The unexpired entries of a record. Another version or generation, or text that is no record, gives none. */
export function readRecord(text: unknown, generation: string): StoredEntry[] {
  const record = parse(text);
  if (record?.generation !== generation || !Array.isArray(record.entries)) return [];
  if (record.version !== versionOf(record.entries)) return [];
  const now = Date.now();
  return (record.entries as (Partial<StoredEntry> | null)[]).filter(
    (entry): entry is StoredEntry => entry?.value !== undefined && Number(entry.expires) > now,
  );
}

function parse(text: unknown): { version?: unknown; generation?: unknown; entries?: unknown } | null {
  try {
    return typeof text === 'string' ? (JSON.parse(text) as object | null) : null;
  } catch {
    return null;
  }
}

/** A value in JSON form. A type that JSON lacks is written as `{ $type, value }`, so that it survives a round trip. */
export type StoredValue = null | boolean | number | string | StoredValue[] | { [key: string]: StoredValue };

const MAX_DEPTH = 100;

/** A value in its stored form, from which any number of copies can be made. */
export interface Snapshot {
  readonly value: StoredValue;
  /** The classes that the value's instances refer to, by index. */
  readonly classes: readonly Function[];
}

/** Throws if the value would not survive a round trip. */
export function snapshotOf(value: unknown): Snapshot {
  const classes: Function[] = [];
  return { value: toStored(value, classes, 0), classes };
}

/** Makes a new copy of the value. Throws for an unknown `$type`. */
export function restore({ value, classes }: Snapshot): unknown {
  return fromStored(value, classes);
}

function toStored(value: unknown, classes: Function[], depth: number): StoredValue {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return tagged('undefined', null);
  if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('Number', String(value));
  if (typeof value === 'bigint') return tagged('BigInt', String(value));
  if (typeof value !== 'object') throw new TypeError(`it holds a ${typeof value}`);
  if (depth > MAX_DEPTH) throw new TypeError(`it contains itself, or is over ${MAX_DEPTH} levels deep`);

  const each = (items: Iterable<unknown>): StoredValue[] =>
    Array.from(items, (item) => toStored(item, classes, depth + 1));
  switch (dataTypeOf(value)) {
    case 'Array':
      if (Object.keys(value).length > (value as unknown[]).length)
        throw new TypeError('it holds an array with named fields');
      return each(value as unknown[]);
    case 'Object':
      if (Object.hasOwn(value, '$type')) return tagged('Object', each(Object.entries(value)));
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toStored(item, classes, depth + 1)]));
    case 'Date':
      return tagged('Date', toStored((value as Date).getTime(), classes, depth));
    case 'Map':
      return tagged('Map', each(value as Map<unknown, unknown>));
    case 'Set':
      return tagged('Set', each(value as Set<unknown>));
    case 'Buffer':
      return tagged('Buffer', (value as Buffer).toString('base64'));
    case 'Uint8Array':
      return tagged('Uint8Array', Buffer.from(value as Uint8Array).toString('base64'));
    default:
      return tagged('Instance', each(partsOf(value, classes)));
  }
}

/** An instance's class, as an index into `classes`, and its fields. Throws unless those are all that it holds. */
function partsOf(instance: object, classes: Function[]): [number, object, boolean] {
  const type = instance.constructor;
  const isData = Reflect.ownKeys(instance).every((key) => {
    const field = Object.getOwnPropertyDescriptor(instance, key);
    return typeof key === 'string' && field?.enumerable && 'value' in field;
  });
  const prototype = Object.getPrototypeOf(instance);
  if (!isData || type?.prototype !== prototype || !(isDecimal(instance) || showsAllItsState(prototype)))
    throw new TypeError(
      `it holds an instance of ${type?.name || 'a class'}, which may have more than its public fields`,
    );
  if (!classes.includes(type)) classes.push(type);
  const { constructor: _, ...fields } = instance;
  // A decimal has its class in a field, since the classes for different precisions share a prototype.
  return [classes.indexOf(type), fields, Object.hasOwn(instance, 'constructor')];
}

function instanceOf([index, fields, holdsClass]: [number, object, boolean], classes: readonly Function[]): object {
  const type = classes[index] as Function;
  return Object.create(
    type.prototype,
    Object.getOwnPropertyDescriptors(holdsClass ? { constructor: type, ...fields } : fields),
  );
}

function fromStored(stored: StoredValue, classes: readonly Function[]): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map((item) => fromStored(item, classes));
  if (!Object.hasOwn(stored, '$type'))
    return Object.fromEntries(Object.entries(stored).map(([key, item]) => [key, fromStored(item, classes)]));

  const value = fromStored(stored['value'] ?? null, classes);
  switch (stored['$type']) {
    case 'undefined':
      return undefined;
    case 'Number':
      return Number(value);
    case 'BigInt':
      return BigInt(value as string);
    case 'Object':
      return Object.fromEntries(value as [string, unknown][]);
    case 'Instance':
      return instanceOf(value as [number, object, boolean], classes);
    case 'Date':
      return new Date(value as number);
    case 'Map':
      return new Map(value as [unknown, unknown][]);
    case 'Set':
      return new Set(value as unknown[]);
    case 'Buffer':
      return Buffer.from(value as string, 'base64');
    case 'Uint8Array':
      return new Uint8Array(Buffer.from(value as string, 'base64'));
    default:
      throw new TypeError(`There is no stored type ${JSON.stringify(stored['$type'])}.`);
  }
}

function tagged($type: string, value: StoredValue): StoredValue {
  return { $type, value };
}
