import { percentDecode, UTF_8, type Decoder } from '../http/charset.js';
import { HttpError, quote } from '../http/http-error.js';
import type { MultipartFile } from './multipart-file.js';

/** How much one request may send. */
export interface Limits {
  readonly bodySize: number;
  readonly uploadSize: number;
  readonly uploadFolder: string;
  readonly fields: number;
  readonly depth: number;
  readonly listIndex: number;
}

export type FieldValue = string | MultipartFile;

/** The request's parameters: those of the query string, then those of a form. */
export class Fields {
  readonly byName = new Map<string, FieldValue[]>();
  readonly #limit: number;
  #count = 0;

  constructor(limits: Limits) {
    this.#limit = limits.fields;
  }

  add(name: string, value: FieldValue): void {
    if (++this.#count > this.#limit) throw tooManyFields(this.#limit);
    const values = this.byName.get(name);
    if (values) values.push(value);
    else this.byName.set(name, [value]);
  }

  /** Adds the pairs of `a=1&b=2`, given with one byte in each character. */
  addEncoded(text: string, decoder: Decoder = UTF_8): void {
    for (const pair of text.replaceAll('+', ' ').split('&')) {
      if (pair === '') continue;
      const equals = pair.indexOf('=');
      const rawName = equals < 0 ? pair : pair.slice(0, equals);
      const name = percentDecode(rawName, decoder);
      const value = equals < 0 ? '' : percentDecode(pair.slice(equals + 1), decoder);
      if (name === undefined || value === undefined) throw undecodableField(name ?? rawName);
      this.add(name, value);
    }
  }

  /** Adds the query string of a forward, whose values replace those of the same name. */
  override(query: string): void {
    for (const name of new URLSearchParams(query).keys()) this.byName.delete(name);
    this.addEncoded(query);
  }

  /** Adds a form that other middleware has parsed, under the names that it was sent with. */
  addParsed(value: unknown, name = ''): void {
    if (typeof value !== 'object' || value === null) return this.add(name, String(value));
    for (const [key, item] of Object.entries(value)) {
      if (Array.isArray(value)) this.addParsed(item, typeof item === 'object' ? `${name}[${key}]` : name);
      else this.addParsed(item, name === '' ? key : `${name}.${key}`);
    }
  }
}

export function tooManyFields(limit: number): HttpError {
  return new HttpError(400, `The request has more than ${limit} fields (web.max-fields).`);
}

export function undecodableField(parameter: string): HttpError {
  const detail = `The parameter ${quote(parameter)} is not well encoded. Send UTF-8, with %25 for a "%" in a URL.`;
  return new HttpError(400, detail, { extensions: { parameter } });
}
