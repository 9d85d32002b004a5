import type { StoredValue } from './stored-value.js';

const VERSION = 1;

/** One method's value for a key. */
export interface StoredEntry {
  readonly method: string;
  /** In milliseconds since 1970. */
  readonly expires: number;
  readonly value: StoredValue;
}

/** Everything that a cache has for one key, so that one `delete` evicts it. */
export function writeRecord(generation: string, entries: readonly StoredEntry[]): string {
  return JSON.stringify({ version: VERSION, generation, entries });
}

/** The entries that still hold. Text of another version or generation, or that is no record at all, has none. */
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
