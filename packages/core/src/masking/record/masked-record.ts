import type { SecretNames } from '../detection/secret-names.js';
import { MASK } from '../detection/spans.js';
import { prepareForPino } from './error-fields.js';
import { MaskedJson, toJson } from './masked-json.js';
import { ValueWriter } from './value-writer.js';

/** A record that is being put together. The methods of `setup.logger()` take it in place of an object. */
export interface MaskedRecord {
  /**
   * Copies a value into a field, bounded in size. It runs `toJSON` and undoes what that writes to the value. The only
   * getters that it runs are an error's standard ones.
   */
  add(field: string, value: unknown): void;
  /** Adds a message, which may be longer than the texts in a value. */
  addMessage(field: string, message: string): void;
  /** Adds a field that is written as it is, such as an id or a duration. */
  addTrusted(field: string, value: string | number | boolean | undefined): void;
  /** Learns the secrets in a value that is not written, so that the fields cannot repeat them. */
  learn(value: unknown): void;
  /** Marks a value as secret, so that every field masks it, and returns `***` to write in its place. */
  hide(value: unknown): string;
  /** The masked fields, as plain data. */
  fields(): Record<string, unknown>;
}

const MAX_MESSAGE = 10_000;
const MAX_SHARED = 100;

/** The secrets of every record that has logged each error, since outer calls lack the arguments that it quotes. */
const secretsOfErrors = new WeakMap<Error, readonly string[]>();

/** A record that is serialised as it is built, since writing JSON is cheaper than copying the objects. */
export class JsonRecord implements MaskedRecord {
  readonly #names: SecretNames;
  readonly #json: MaskedJson;
  readonly #writer: ValueWriter;
  readonly #configured: () => readonly string[];
  readonly #trusted: string[] = [];

  /** `configured` gives the configuration's secrets. They are masked only in a record that holds an error. */
  constructor(names: SecretNames, configured: () => readonly string[]) {
    this.#names = names;
    this.#json = new MaskedJson(names);
    this.#writer = new ValueWriter(names, this.#json);
    this.#configured = configured;
  }

  add(field: string, value: unknown): void {
    if (value === undefined) return;
    this.#addName(field);
    this.#writer.write(value);
  }

  addMessage(field: string, message: string): void {
    this.#addName(field);
    this.#json.addText(message, MAX_MESSAGE);
  }

  addTrusted(field: string, value: string | number | boolean | undefined): void {
    if (value === undefined) return;
    this.#trusted.push(field);
    this.#addName(field);
    this.#json.draft += toJson(value);
  }

  hasTrusted(field: string): boolean {
    return this.#trusted.includes(field);
  }

  learn(value: unknown): void {
    const { length } = this.#json.draft;
    this.#writer.write(value);
    this.#json.truncate(length);
  }

  hide(value: unknown): string {
    this.#writer.hide(value);
    return MASK;
  }

  /** The fields in JSON, each after a comma. */
  members(): string {
    if (this.#writer.errors) this.#shareSecrets(this.#writer.errors);
    return this.#json.finish();
  }

  fields(): Record<string, unknown> {
    const fields = JSON.parse(`{${this.members().slice(1)}}`) as Record<string, unknown>;
    if (this.#writer.errors) for (const value of Object.values(fields)) prepareForPino(value);
    return fields;
  }

  #addName(field: string): void {
    this.#json.draft += this.#names.infoOn(field).asNext ?? `,${JSON.stringify(field)}:`;
  }

  #shareSecrets(errors: readonly Error[]): void {
    const { secrets } = this.#json;
    const earlier = errors.flatMap((error) => secretsOfErrors.get(error) ?? []);
    // Cap the list, or an error object that is thrown many times would collect every caller's secrets.
    const shared = [...new Set([...secrets.values, ...earlier])].slice(0, MAX_SHARED);
    if (shared.length > 0) for (const error of errors) secretsOfErrors.set(error, shared);
    for (const secret of [...this.#configured(), ...earlier]) secrets.add(secret);
  }
}
