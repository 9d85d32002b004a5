import { Stream } from 'node:stream';
import { isClaims, isSecretItself, isSecretPart, TOKEN_FIELDS, type Holder } from '../detection/secret-holders.js';
import type { SecretNames } from '../detection/secret-names.js';
import { MASK } from '../detection/spans.js';
import { errorHead, INNER_ERRORS, isError, otherKeysOf } from './error-fields.js';
import { numberToJson, toJson, type MaskedJson } from './masked-json.js';
import { fieldOf, firstOf, GETTER, keysOf, leavesOf } from './object-fields.js';
import { Snapshot } from './snapshot.js';

const MAX_DEPTH = 6;
const MAX_ITEMS = 50;
const MAX_KEY = 100;
const MAX_TEXT = 1000;
const MAX_STACK = 4000;
/** The approximate limit on the JSON of one whole value, in characters. */
const BUDGET = 10_000;
/** This many errors keep their message, code and causes however little of the budget is left. */
const MAX_ERRORS = 20;
const MIN_MESSAGE = 200;
/** A number this large may be a card's. Times in milliseconds are smaller. */
const MIN_CARD_NUMBER = 1e13;
const QUOTED_MASK = `"${MASK}"`;

/** Recognised by name, since reading the global `Headers` makes Node load its whole HTTP client. */
const PAIR_LISTS = new Set(['Headers', 'URLSearchParams', 'FormData']);

/** Writes values as JSON for a log: bounded in size, and safe against cycles, getters and whatever throws. */
export class ValueWriter {
  /** The errors that have been written so far. */
  errors: Error[] | undefined;
  readonly #names: SecretNames;
  readonly #json: MaskedJson;
  readonly #path: object[] = [];
  #maxDepth = MAX_DEPTH;
  /** The length of the JSON at which the budget is spent. */
  #limit = 0;
  #errorsLeft = 0;
  /** What the name of the enclosing field says that the value is. */
  #holder: Holder | undefined;
  #snapshot: Snapshot | undefined;

  constructor(names: SecretNames, json: MaskedJson) {
    this.#names = names;
    this.#json = json;
  }

  /** Appends a value, which has a budget of its own. */
  write(value: unknown): void {
    this.#limit = this.#json.draft.length + BUDGET;
    this.#errorsLeft = MAX_ERRORS;
    try {
      this.#value(value);
    } finally {
      // What `toJSON` returns may be the very object that it changed, so changes are undone only after writing.
      this.#snapshot?.restore();
      this.#snapshot = undefined;
    }
  }

  /** Notes that a value, and everything in it, is a secret. */
  hide(value: unknown): void {
    if (typeof value === 'string') this.#json.addSecret(value);
    else for (const leaf of leavesOf(value)) this.#json.addSecret(leaf);
  }

  #budget(): number {
    return this.#limit - this.#json.draft.length;
  }

  #value(value: unknown): void {
    if (typeof value === 'string') this.#text(value);
    else if (typeof value === 'number') this.#number(value);
    else if (value === null || value === undefined) this.#json.draft += 'null';
    else if (typeof value === 'object') this.#guarded(value);
    else if (typeof value === 'boolean') this.#json.draft += String(value);
    else if (typeof value === 'function') this.#text('[Function]');
    else this.#text((value as bigint | symbol).toString());
  }

  #text(text: string, maxLength = MAX_TEXT, minLength = 40): void {
    this.#json.addText(text, Math.max(minLength, Math.min(maxLength, this.#budget())));
  }

  #number(value: number): void {
    // In an error, a long number may repeat a secret, such as a PIN among a driver's parameters.
    if (value >= (this.errors ? 1000 : MIN_CARD_NUMBER) && Number.isInteger(value)) this.#json.addNumber(value);
    else this.#json.draft += numberToJson(value);
  }

  /** Writes a date directly, since its colons would otherwise trigger the search for secrets. */
  #date(value: Date): void {
    // Use a copy, since some applications replace `Date.prototype.toJSON` with one that shifts the date.
    this.#json.draft += toJson(new Date(value.getTime()).toJSON());
  }

  #guarded(value: object): void {
    if (this.#path.includes(value)) return this.#text('[Circular]');
    const { length } = this.#json.draft;
    this.#path.push(value);
    try {
      this.#object(value);
    } catch (error) {
      this.#json.truncate(length);
      this.#text(`[Unreadable${error instanceof Error ? `: ${error.name}` : ''}]`);
    }
    this.#path.pop();
  }

  #object(value: object): void {
    const isFull = this.#budget() <= 0 || this.#path.length > this.#maxDepth;
    if (Array.isArray(value)) return isFull ? this.#text('[Array]') : this.#items(value, value.length);
    const plain = value as { toJSON?: unknown };
    if (plain.constructor === Object && !isFull && plain.toJSON === undefined) return this.#fields(value);

    const prototype = Object.getPrototypeOf(value) as Record<string, unknown> | null;
    const kind = prototype?.constructor?.name ?? 'Object';
    if (isError(value) && (this.#errorsLeft-- > 0 || !isFull)) return this.#error(value, kind);
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
      return this.#text(`[${kind}: ${value.byteLength} bytes]`);
    }
    // A stream leads to sockets and their buffers, and a thenable may be a query that reading would start.
    if (isFull || value instanceof Stream || typeof prototype?.then === 'function') return this.#text(`[${kind}]`);
    if (kind === 'Date' && value instanceof Date && !Object.hasOwn(value, 'toJSON')) return this.#date(value);
    if (value instanceof RegExp || value instanceof String) return this.#text(String(value));
    if (value instanceof URL) {
      this.#json.secrets.addWritten(value.password);
      return this.#text(`${value.protocol}//${value.host}${value.pathname}`);
    }
    // Use the built-in iterators, since a subclass's methods may have side effects, as in an LRU cache.
    if (value instanceof Set) return this.#items(firstOf(Set.prototype.values.call(value), MAX_ITEMS), value.size);
    if (value instanceof Map) return this.#entries(Map.prototype.entries.call(value), value.size);
    if (PAIR_LISTS.has(kind) && Symbol.iterator in value) {
      const pairs = new Map(value as Iterable<[string, unknown]>);
      return this.#entries(pairs, pairs.size);
    }
    const convert: unknown = Object.getOwnPropertyDescriptor(value, 'toJSON')?.value ?? prototype?.toJSON;
    const outer = this.#holder;
    this.#holder = this.#names.infoOn(kind).holds ?? outer;
    if (typeof convert === 'function') this.#converted(value, convert as () => unknown, kind);
    else this.#fields(value);
    this.#holder = outer;
  }

  /** Writes what an object's `toJSON` gives, after saving the object, since many a `toJSON` deletes from `this`. */
  #converted(value: object, toJSON: () => unknown, kind: string): void {
    this.#snapshot ??= new Snapshot();
    if (!this.#snapshot.add(value)) return this.#text(`[${kind}: too large to run toJSON safely]`);
    const converted = toJSON.call(value);
    return converted === value ? this.#fields(value) : this.#value(converted);
  }

  #items(items: readonly unknown[], count: number): void {
    const json = this.#json;
    json.draft += '[';
    for (let index = 0; index < count; index++) {
      if (index > 0) json.draft += ',';
      if (index === MAX_ITEMS || this.#budget() <= 0) {
        json.draft += `"… (${count} items)"`;
        break;
      }
      const item = items[index];
      if (this.#names.isSecretItem(items, index)) this.#secret(item);
      else this.#value(item);
    }
    json.draft += ']';
  }

  #fields(value: object): void {
    const keys = keysOf(value);
    if (typeof keys === 'string') this.#text(keys);
    else this.#close(this.#ownFields(value, keys, true));
  }

  /** Writes the given fields. Like `#field`, it returns whether the JSON object is still empty. */
  #ownFields(value: object, keys: readonly string[], isEmpty: boolean): boolean {
    let taken = 0;
    for (const key of keys) {
      if (taken++ === MAX_ITEMS || this.#budget() <= 0) return this.#field('…', `${keys.length} keys`, isEmpty);
      const field = fieldOf(value, key);
      isEmpty = this.#field(key, field, isEmpty, this.#isSecretIn(value, keys, key, field));
    }
    return isEmpty;
  }

  /** Whether a field with an ordinary name is a secret because of the object that it is in. */
  #isSecretIn(owner: object, keys: readonly string[], key: string, field: unknown): boolean {
    if (key !== 'value' && key !== 'args') return isSecretPart(this.#holder, keys, key, field);
    // `{ name: 'Cookie', value }` is a header, `{ name: 'auth', args }` a Redis command, `{ key, value }` a setting.
    const name = fieldOf(owner, 'name') ?? fieldOf(owner, 'key');
    return this.#names.isSecretPair(name, field) || this.#names.isSecretSetting(name, field);
  }

  #entries(entries: Iterable<[unknown, unknown]>, count: number): void {
    let isEmpty = true;
    let taken = 0;
    for (const [key, value] of entries) {
      if (taken++ === MAX_ITEMS || this.#budget() <= 0) return this.#close(this.#field('…', `${count} keys`, isEmpty));
      const name = typeof key === 'object' && key !== null ? `#${taken}` : String(key);
      isEmpty = this.#field(this.#json.masked(name, MAX_KEY), value, isEmpty, this.#names.has(name));
    }
    this.#close(isEmpty);
  }

  /** Writes one field, with the opening brace if it is the first. Returns whether the JSON object is still empty. */
  #field(key: string, value: unknown, isEmpty: boolean, isNamed = false): boolean {
    if (value === undefined) return isEmpty;
    const { isSecret, holds, asFirst, asNext } = this.#names.infoOn(key);
    const opening = isEmpty ? '{' : ',';
    const prepared = isEmpty ? asFirst : asNext;
    this.#json.draft += prepared ?? `${opening}${JSON.stringify(this.#json.masked(key, MAX_KEY))}:`;
    const outer = this.#holder;
    this.#holder = holds;
    if (isSecret || isNamed || (holds && isSecretItself(holds, key, value))) this.#secret(value);
    else this.#value(value === GETTER ? '[Getter]' : value);
    this.#holder = outer;
    return false;
  }

  #close(isEmpty: boolean): void {
    this.#json.draft += isEmpty ? '{}' : '}';
  }

  #secret(value: unknown): void {
    const { length } = this.#json.draft;
    if (isClaims(this.#holder, value)) {
      // Writing the claims and taking them out again finds the secrets among them, and leaves the rest readable.
      this.#value(value);
      this.#json.truncate(length);
      for (const key of TOKEN_FIELDS) this.hide(fieldOf(value, key));
    } else {
      this.hide(value);
    }
    this.#json.draft += QUOTED_MASK;
  }

  /** Writes an error in the shape that pino's own serializer gives it. */
  #error(error: Error, type: string): void {
    this.errors ??= [];
    this.errors.push(error);
    const { name, message, code, stack } = errorHead(error, type, MAX_STACK);
    this.#json.draft += `{"type":${JSON.stringify(type)}`;
    this.#field('name', name, false);
    this.#json.draft += ',"message":';
    this.#text(message, MAX_TEXT, MIN_MESSAGE);
    this.#field('code', code, false);
    if (stack !== undefined) {
      this.#json.draft += ',"stack":';
      this.#text(stack, MAX_STACK, MIN_MESSAGE);
    }

    // Causes come before the other fields, and do not count as nesting.
    for (const key of INNER_ERRORS) {
      const inner = fieldOf(error, key);
      const isList = Array.isArray(inner) && this.#errorsLeft > 0;
      if (isList) this.#limit = Math.max(this.#limit, this.#json.draft.length + 3 * MAX_TEXT);
      const extraDepth = this.#errorsLeft > 0 ? 1 + Number(isList) : 0;
      this.#maxDepth += extraDepth;
      this.#field(key, inner, false);
      this.#maxDepth -= extraDepth;
    }
    this.#ownFields(error, otherKeysOf(error), false);
    this.#close(false);
  }
}
