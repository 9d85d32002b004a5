import type { IncomingMessage } from 'node:http';
import type { Eventually } from '../eventually.js';
import { discardRest, hasBody, readBytes } from './body-stream.js';
import { decodeBody, decoderFor } from './charset.js';
import { Fields, type Limits } from './fields.js';
import { HttpError, quote } from './http-error.js';
import { parseJson } from './json.js';
import { isJson, parseMediaType, type MediaType } from './media-type.js';
import { MultipartReader } from './multipart.js';
import { queryOf } from './request-path.js';

const URL_ENCODED = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data';

/** What a request sends besides its path and headers. Each part is read once, when it is first asked for. */
export class Content {
  readonly type: MediaType;
  readonly #request: IncomingMessage & { body?: unknown };
  readonly #limits: Limits;
  readonly #uploads: Set<MultipartReader>;
  #fields: Eventually<Fields> | undefined;
  #bytes: Promise<Buffer> | undefined;
  #multipart: MultipartReader | undefined;

  /** `uploads` holds the reader of a multipart form for as long as that may have files. */
  constructor(request: IncomingMessage, limits: Limits, uploads: Set<MultipartReader>) {
    this.type = parseMediaType(request.headers['content-type']);
    this.#request = request;
    this.#limits = limits;
    this.#uploads = uploads;
  }

  fields(): Eventually<Fields> {
    if (this.#fields) return this.#fields;
    const fields = new Fields(this.#limits);
    fields.addEncoded(queryOf(this.#request.url!));
    const { essence } = this.type;
    const hasForm = (essence === URL_ENCODED || essence === MULTIPART) && hasBody(this.#request);
    return (this.#fields = hasForm ? this.#addForm(fields).then(() => fields) : fields);
  }

  async bytes(): Promise<Buffer> {
    if (this.#multipart) throw new HttpError(415, 'The body is a multipart form, and cannot be taken whole.');
    const parsed = this.#parsedEarlier();
    if (parsed === undefined) return (this.#bytes ??= readBytes(this.#request, this.#limits.bodySize));
    if (Buffer.isBuffer(parsed)) return parsed;
    throw new Error('Middleware parsed the body, so its bytes are gone. Mount the parser after the dispatcher.');
  }

  async text(): Promise<string> {
    const parsed = this.#parsedEarlier();
    return typeof parsed === 'string' ? parsed : decodeBody(await this.bytes(), this.type.charset);
  }

  /** Gives `undefined` for an empty body. */
  async json(): Promise<unknown> {
    if (!hasBody(this.#request)) return undefined;
    if (!isJson(this.type)) {
      const detail = `The body must be JSON, but its Content-Type is ${quote(this.type.essence)}.`;
      throw new HttpError(415, detail, { headers: { accept: 'application/json' } });
    }
    const parsed = this.#parsedEarlier();
    if (typeof parsed === 'object' && !Buffer.isBuffer(parsed)) return parsed;
    const text = await this.text();
    return text === '' ? undefined : parseJson(text, this.#limits.depth);
  }

  /** Lets go of what reading took: the connection, if the body was refused, and uploaded files. */
  release(): Eventually<void> {
    if (this.#bytes || this.#multipart) discardRest(this.#request);
    return this.#multipart?.deleteFiles().finally(() => this.#uploads.delete(this.#multipart!));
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
