import { andThen, type MaybePromise } from '../async/maybe-promise.js';
import { decodeBody, decoderFor } from '../http/charset.js';
import { HttpError, quote } from '../http/http-error.js';
import { isJson, MULTIPART, parseMediaType, URL_ENCODED, type MediaType } from '../http/media-type.js';
import { queryOf } from '../http/request-path.js';
import type { ServerRequest } from '../http/server-request.js';
import { discardRest, hasBody, readBytes } from './body-stream.js';
import { Fields, type Limits } from './fields.js';
import { parseJson } from './json.js';
import { MultipartReader } from './multipart.js';

/** What a request sends besides its path and headers. Each part is read once, when it is first asked for. */
export class RequestContent {
  readonly type: MediaType;
  readonly #request: ServerRequest;
  readonly #limits: Limits;
  readonly #uploads: Set<MultipartReader>;
  #fields: MaybePromise<Fields> | undefined;
  #bytes: Promise<Buffer> | undefined;
  #multipart: MultipartReader | undefined;

  /** `uploads` holds the reader of a multipart form for as long as that may have files. */
  constructor(request: ServerRequest, limits: Limits, uploads: Set<MultipartReader>) {
    this.type = parseMediaType(request.headers['content-type']);
    this.#request = request;
    this.#limits = limits;
    this.#uploads = uploads;
  }

  fields(): MaybePromise<Fields> {
    if (this.#fields) return this.#fields;
    const fields = new Fields(this.#limits);
    fields.addEncoded(queryOf(this.#request.url));
    const { essence } = this.type;
    const hasForm = (essence === URL_ENCODED || essence === MULTIPART) && hasBody(this.#request);
    this.#fields = hasForm ? this.#addForm(fields).then(() => fields) : fields;
    return this.#fields;
  }

  bytes(): MaybePromise<Buffer> {
    if (this.#multipart) throw new HttpError(415, 'The body is a multipart form, and cannot be taken whole.');
    const parsed = this.#parsedEarlier();
    if (parsed === undefined) {
      this.#bytes ??= readBytes(this.#request, this.#limits.bodySize);
      return this.#bytes;
    }
    if (Buffer.isBuffer(parsed)) return parsed;
    throw new Error('Middleware parsed the body, so its bytes are gone. Mount the parser after the dispatcher.');
  }

  text(): MaybePromise<string> {
    const parsed = this.#parsedEarlier();
    return typeof parsed === 'string' ? parsed : andThen(this.bytes(), (bytes) => decodeBody(bytes, this.type.charset));
  }

  /** Gives `undefined` for an empty body. */
  json(): MaybePromise {
    if (!hasBody(this.#request)) return undefined;
    if (!isJson(this.type)) {
      const detail = `The body must be JSON, but its Content-Type is ${quote(this.type.essence)}.`;
      throw new HttpError(415, detail, { headers: { accept: 'application/json' } });
    }
    const parsed = this.#parsedEarlier();
    if (typeof parsed === 'object' && !Buffer.isBuffer(parsed)) return parsed;
    const { depth } = this.#limits;
    if (typeof parsed === 'string') return parseJson(parsed, depth);
    return andThen(this.bytes(), (bytes) => parseJson(decodeBody(bytes, this.type.charset), depth));
  }

  get needsRelease(): boolean {
    return this.#multipart !== undefined || (this.#bytes !== undefined && !this.#request.readableEnded);
  }

  /** Lets go of what reading took: the connection, if the body was refused, and uploaded files. */
  release(): MaybePromise<void> {
    discardRest(this.#request);
    const multipart = this.#multipart;
    return multipart?.deleteFiles().finally(() => this.#uploads.delete(multipart));
  }

  async #addForm(fields: Fields): Promise<void> {
    const parsed = this.#parsedEarlier();
    if (typeof parsed === 'object' && !Buffer.isBuffer(parsed)) return fields.addParsed(parsed);
    if (this.type.essence === MULTIPART) {
      if (this.#bytes) throw new HttpError(415, 'The body was taken whole, and cannot be a multipart form too.');
      this.#multipart = new MultipartReader(fields, this.#limits, this.type.charset);
      this.#uploads.add(this.#multipart);
      return this.#multipart.read(this.#request);
    }
    const text = (await this.bytes()).toString('latin1');
    if (/^(\xff\xfe|\xfe\xff)|\0/.test(text)) throw new HttpError(400, 'The form is not URL-encoded text. Send UTF-8.');
    fields.addEncoded(text.replace(/^\xef\xbb\xbf/, ''), decoderFor(this.type.charset));
  }

  /** What middleware such as `express.json()` made of the body, if it came first. */
  #parsedEarlier(): unknown {
    const request = this.#request;
    if (this.#bytes || !request.readableEnded) return undefined;
    if (!hasBody(request)) return Buffer.alloc(0);
    if (request.body !== undefined) return request.body;
    throw new Error('Middleware read the body, and did not leave it in request.body.');
  }
}
