import { dataTypeOf } from '../plain-data.js';

const VERSION = 1;

/** One method's value for a key. */
export interface StoredEntry {
  readonly method: string;
  /** In milliseconds since 1970. */
  readonly expires: number;
  readonly value: StoredValue;
}

/** Serialises the entries of all methods for one key as one record, so that a single `delete` evicts them. */
export function writeRecord(generation: string, entries: readonly StoredEntry[]): string {
  return JSON.stringify({ version: VERSION, generation, entries });
}

/** The unexpired entries of a record. Another version or generation, or text that is no record, gives none. */
export function readRecord(text: unknown, generation: string): StoredEntry[] {
  const record = parse(text);
  if (record?.version !== VERSION || record.generation !== generation || !Array.isArray(record.entries)) return [];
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

/** Converts a value to its stored form. Throws if it would not survive a round trip. */
export function toStored(value: unknown, depth = 0): StoredValue {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return tagged('undefined', null);
  if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('Number', String(value));
  if (typeof value === 'bigint') return tagged('BigInt', String(value));
  if (typeof value !== 'object') throw new TypeError(`it holds a ${typeof value}`);
  if (depth > MAX_DEPTH) throw new TypeError(`it contains itself, or is over ${MAX_DEPTH} levels deep`);

  const each = (items: Iterable<unknown>): StoredValue[] => Array.from(items, (item) => toStored(item, depth + 1));
  switch (dataTypeOf(value)) {
    case 'Array':
      return each(value as unknown[]);
    case 'Object':
      if (Object.hasOwn(value, '$type')) return tagged('Object', each(Object.entries(value)));
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toStored(item, depth + 1)]));
    case 'Date':
      return tagged('Date', toStored((value as Date).getTime()));
    case 'Map':
      return tagged('Map', each(value as Map<unknown, unknown>));
    case 'Set':
      return tagged('Set', each(value as Set<unknown>));
    case 'Buffer':
      return tagged('Buffer', (value as Buffer).toString('base64'));
    case 'Uint8Array':
      return tagged('Uint8Array', Buffer.from(value as Uint8Array).toString('base64'));
    default:
      throw new TypeError(`it holds an instance of ${value.constructor?.name || 'a class'}`);
  }
}

/** The inverse of `toStored`. Throws for an unknown `$type`. */
export function fromStored(stored: StoredValue): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map(fromStored);
  if (!Object.hasOwn(stored, '$type'))
    return Object.fromEntries(Object.entries(stored).map(([key, item]) => [key, fromStored(item)]));

  const value = fromStored(stored['value'] ?? null);
  switch (stored['$type']) {
    case 'undefined':
      return undefined;
    case 'Number':
      return Number(value);
    case 'BigInt':
      return BigInt(value as string);
    case 'Object':
      return Object.fromEntries(value as [string, unknown][]);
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
