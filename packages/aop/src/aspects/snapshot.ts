import { Stream } from 'node:stream';

export const MASK = '***';

const MAX_DEPTH = 6;
const MAX_ITEMS = 50;
const MAX_TEXT = 1000;
const MAX_STACK = 4000;
/** For one snapshot as a whole, in characters, roughly. */
const BUDGET = 10_000;
/** Told by name, since reading the global `Headers` makes Node load its whole HTTP client. */
const PAIR_LISTS = new Set(['Headers', 'URLSearchParams', 'FormData']);

/** Copies values for a log: bounded in size, secrets masked, and safe against cycles, getters and whatever throws. */
export class Snapshot {
  readonly #isSecret: (key: string) => boolean;
  readonly #path = new Set<object>();
  #budget = BUDGET;

  constructor(isSecret: (key: string) => boolean) {
    this.#isSecret = isSecret;
  }

  of(value: unknown): unknown {
    this.#budget -= 10;
    if (typeof value === 'string') return this.#text(value, MAX_TEXT);
    if (typeof value === 'bigint' || typeof value === 'symbol') return this.#text(value.toString(), MAX_TEXT);
    if (typeof value === 'function') return '[Function]';
    if (typeof value !== 'object' || value === null) return value;
    if (this.#path.has(value)) return '[Circular]';
    this.#path.add(value);
    try {
      return this.#object(value);
    } catch (error) {
      return `[Unreadable${error instanceof Error ? `: ${error.name}` : ''}]`;
    } finally {
      this.#path.delete(value);
    }
  }

  #object(value: object): unknown {
    const kind = (Object.getPrototypeOf(value)?.constructor?.name as string | undefined) ?? 'Object';
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return `[${kind}: ${value.byteLength} bytes]`;
    // A request's raw headers would give away what its parsed ones have masked.
    if (value instanceof Stream || value instanceof Promise || this.#path.size > MAX_DEPTH || this.#budget <= 0)
      return `[${kind}]`;
    if (value instanceof URL) return this.#text(`${value.protocol}//${value.host}${value.pathname}`, MAX_TEXT);
    if (value instanceof RegExp) return this.#text(String(value), MAX_TEXT);
    if (value instanceof Error) return this.#error(value, kind);
    if (Array.isArray(value)) return this.#items(value, value.length);
    // A subclass's own methods may change it, as a cache's do.
    if (value instanceof Set) return this.#items(Set.prototype.values.call(value), value.size);
    if (value instanceof Map) {
      return this.#entries(Map.prototype.keys.call(value), value.size, (key) => Map.prototype.get.call(value, key));
    }
    if (PAIR_LISTS.has(kind) && Symbol.iterator in value)
      return this.#object(new Map(value as Iterable<[string, unknown]>));
    const { toJSON, then } = Object.getPrototypeOf(value) ?? {};
    if (typeof then === 'function') return `[${kind}]`;
    const convert: unknown = Object.getOwnPropertyDescriptor(value, 'toJSON')?.value ?? toJSON;
    const json: unknown = typeof convert === 'function' ? convert.call(value) : value;
    return json === value ? this.#fields(value) : this.of(json);
  }

  #text(text: string, limit: number): string {
    const length = Math.max(20, Math.min(limit, this.#budget));
    this.#budget -= Math.min(text.length, length);
    return text.length > length ? `${text.slice(0, length)}… (${text.length} characters)` : text;
  }

  #items(items: Iterable<unknown>, count: number): unknown[] {
    const copy: unknown[] = [];
    for (const item of items) {
      if (copy.length === MAX_ITEMS || this.#budget <= 0) return [...copy, `… (${count} items)`];
      copy.push(this.of(item));
    }
    return copy;
  }

  /** Getters are not run: they may do anything. */
  #fields(value: object): Record<string, unknown> {
    const keys = Object.keys(value);
    return this.#entries(keys, keys.length, (key) => {
      const descriptor = Object.getOwnPropertyDescriptor(value, key)!;
      return 'value' in descriptor ? descriptor.value : '[Getter]';
    });
  }

  #entries<K>(keys: Iterable<K>, count: number, read: (key: K) => unknown): Record<string, unknown> {
    const copy = Object.create(null) as Record<string, unknown>;
    let taken = 0;
    for (const key of keys) {
      if (taken++ === MAX_ITEMS || this.#budget <= 0) return Object.assign(copy, { '…': `${count} keys` });
      const name = typeof key === 'object' && key !== null ? `#${taken}` : String(key);
      copy[this.#text(name, 100)] = this.#isSecret(name) ? MASK : this.of(read(key));
    }
    return copy;
  }

  /** In the shape of pino's own error serializer, which takes the type from `name` where there is no constructor. */
  #error(error: Error, type: string): object {
    const head = {
      type,
      message: this.#text(String(error.message), MAX_TEXT),
      stack: this.#text(String(error.stack), MAX_STACK),
    };
    const copy = Object.assign(this.#fields(error), head);
    for (const key of ['cause', 'errors']) copy[key] ??= this.of(Object.getOwnPropertyDescriptor(error, key)?.value);
    return Object.defineProperty(copy, 'name', { value: type, enumerable: false });
  }
}
