import type { OutgoingHttpHeaders } from 'node:http';
import { percentEncode } from '../http/charset.js';

/**
 * A response with its status and headers. Each method gives a new one, so a half-built one can be shared.
 * @example return ResponseEntity.created(`/users/${user.id}`).body(user);
 */
export class ResponseEntity<T = unknown> {
  readonly statusCode: number;
  /** By their names in lower case. */
  readonly headers: Readonly<OutgoingHttpHeaders>;
  /** Written as a handler's result is under `@ResponseBody`. */
  readonly content: T | undefined;

  private constructor(statusCode: number, headers: OutgoingHttpHeaders, content: T | undefined) {
    this.statusCode = statusCode;
    this.headers = headers;
    this.content = content;
  }

  static status(status: number): ResponseEntity<never> {
    if (Number.isInteger(status) && status >= 200 && status <= 599)
      return new ResponseEntity<never>(status, {}, undefined);
    throw new RangeError(`A response has a status from 200 to 599, not ${JSON.stringify(status)}.`);
  }

  static ok<T = never>(body?: T): ResponseEntity<T> {
    return new ResponseEntity(200, {}, body);
  }

  static created(location: string | URL): ResponseEntity<never> {
    return ResponseEntity.status(201).header('location', encodeLocation(String(location)));
  }

  static accepted(): ResponseEntity<never> {
    return ResponseEntity.status(202);
  }

  static noContent(): ResponseEntity<never> {
    return ResponseEntity.status(204);
  }

  static badRequest(): ResponseEntity<never> {
    return ResponseEntity.status(400);
  }

  static notFound(): ResponseEntity<never> {
    return ResponseEntity.status(404);
  }

  /** Adds to the values that the header already has. */
  header(name: string, value: string | number | readonly string[]): ResponseEntity<T> {
    const key = name.toLowerCase();
    const values = [this.headers[key] ?? [], value].flat().map(String);
    return this.#with(key, values.length === 1 ? String(values[0]) : values);
  }

  contentType(type: string): ResponseEntity<T> {
    return this.#with('content-type', type);
  }

  /** Makes the response a download. `filename` may be any text. */
  attachment(filename: string): ResponseEntity<T> {
    const plain = filename.replace(/[^ -~]|["\\%/]/gu, '_');
    const exact = percentEncode(filename.replace(/[\p{Cc}\\/]/gu, '_'), /[^\w.~-]+/g);
    const disposition = `attachment; filename="${plain}"${plain === filename ? '' : `; filename*=UTF-8''${exact}`}`;
    return this.#with('content-disposition', disposition);
  }

  body<Body>(content: Body): ResponseEntity<Body> {
    return new ResponseEntity(this.statusCode, this.headers, content);
  }

  /** Changes nothing: a response without a body is complete as it is. */
  build(): this {
    return this;
  }

  #with(name: string, value: string | string[]): ResponseEntity<T> {
    return new ResponseEntity(this.statusCode, { ...this.headers, [name]: value }, this.content);
  }
}

/** Encodes what a URL cannot hold, line breaks included, and leaves alone what is encoded already. */
export function encodeLocation(url: string): string {
  return percentEncode(url, /[^\w!#$%&'()*+,./:;=?@[\]~-]+|%(?![\da-f]{2})/gi);
}
