import type { BusboyFileStream, BusboyHeaders, BusboyInstance } from '@fastify/busboy';
import { createWriteStream, type ReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { decoderFor, UTF_8, type Decoder } from '../http/charset.js';
import { HttpError } from '../http/http-error.js';
import { tooLarge, watchBody } from './body-stream.js';
import { tooManyFields, undecodableField, type Fields, type Limits } from './fields.js';
import { MultipartFile } from './multipart-file.js';

/** Reads one `multipart/form-data` body into fields, with its files in a folder of their own. */
export class MultipartReader {
  readonly #fields: Fields;
  readonly #limits: Limits;
  readonly #decoder: Decoder;
  readonly #abort = new AbortController();
  readonly #streams: ReadStream[] = [];
  /** Files are written one at a time, so that a request of many cannot use up the file descriptors. */
  #queue: Promise<void> = Promise.resolve();
  #folder: string | undefined;
  #fileCount = 0;
  #fileBytes = 0;
  #textBytes = 0;

  constructor(fields: Fields, limits: Limits, charset: string | undefined) {
    this.#fields = fields;
    this.#limits = limits;
    this.#decoder = decoderFor(charset);
  }

  async read(request: IncomingMessage): Promise<void> {
    const parser = await this.#createParser(request);
    const { uploadSize, bodySize, fields } = this.#limits;
    try {
      await new Promise<void>((resolve, reject) => {
        const enqueue = (work: () => void | Promise<void>): void => {
          this.#queue = this.#queue.then(() => (this.#abort.signal.aborted ? undefined : work())).catch(reject);
        };
        watchBody(request, uploadSize + bodySize, () => this.#uploadTooLarge(), reject);
        parser.on('field', (name, text, _, isCut) => enqueue(() => this.#addText(unescapeName(name), text, isCut)));
        parser.on('file', (name, stream, filename, _, contentType) => {
          stream.on('error', (cause) => reject(malformed(cause)));
          enqueue(() => this.#addFile(unescapeName(name), stream, unescapeName(filename), contentType, reject));
        });
        parser.on('partsLimit', () => reject(tooManyFields(fields)));
        parser.on('error', (cause) => reject(malformed(cause)));
        parser.on('finish', () => enqueue(resolve));
        request.pipe(parser);
      });
    } catch (error) {
      request.unpipe(parser);
      await this.deleteFiles();
      throw error;
    }
  }

  async deleteFiles(): Promise<void> {
    this.#abort.abort();
    await this.#queue;
    // A deleted file takes up the disk for as long as it is open.
    for (const stream of this.#streams) {
      if (stream.listenerCount('data') + stream.listenerCount('readable') === 0)
        stream.on('error', () => undefined).destroy();
    }
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true });
  }

  async #createParser({ headers }: IncomingMessage): Promise<BusboyInstance> {
    const { Busboy } = (await import('@fastify/busboy')).default;
    try {
      return new Busboy({
        headers: headers as BusboyHeaders,
        // Busboy knows few charsets. Latin-1 keeps the bytes for a decoder that knows more.
        defCharset: this.#decoder === UTF_8 ? 'utf8' : 'latin1',
        limits: { fieldSize: this.#limits.bodySize, parts: this.#limits.fields },
      });
    } catch (cause) {
      throw malformed(cause);
    }
  }

  #addText(name: string, raw: string, isCut: boolean): void {
    const { bodySize } = this.#limits;
    this.#textBytes += Buffer.byteLength(name) + Buffer.byteLength(raw);
    if (isCut || this.#textBytes > bodySize) throw tooLarge("The form's text", bodySize, 'web.max-body-size');
    const text = this.#decoder === UTF_8 ? raw : this.#decoder(Buffer.from(raw, 'latin1'));
    // Busboy puts this character where it could not decode.
    if (text === undefined || text.includes('\uFFFD')) throw undecodableField(name);
    this.#fields.add(name, text);
  }

  async #addFile(
    name: string,
    stream: BusboyFileStream,
    filename: string,
    contentType: string,
    fail: (error: Error) => void,
  ): Promise<void> {
    this.#folder ??= await mkdtemp(join(this.#limits.uploadFolder, 'mini-upload-'));
    const path = join(this.#folder, String(++this.#fileCount));
    // The pipeline passes the file's own error on to the part's stream, where it would count as a malformed body.
    const file = createWriteStream(path).on('error', fail);
    const closed = new Promise<void>((resolve) => file.on('close', resolve));
    stream.on('data', (chunk: Buffer) => {
      this.#fileBytes += chunk.length;
      if (this.#fileBytes > this.#limits.uploadSize) file.destroy(this.#uploadTooLarge());
    });
    // Until the file is closed it may still be about to appear, after its folder was emptied.
    await pipeline(stream, file, { signal: this.#abort.signal }).finally(() => closed);
    // That is what a browser sends for a file input that was left empty.
    if (filename === '' && file.bytesWritten === 0) return;
    const originalFilename = filename.replace(/\p{Cc}/gu, '').replace(/^\.{0,2}$/, 'file');
    const facts = { name, originalFilename, contentType, size: file.bytesWritten };
    this.#fields.add(name, new MultipartFile(path, facts, this.#streams));
  }

  #uploadTooLarge(): HttpError {
    return tooLarge('The upload', this.#limits.uploadSize, 'web.max-upload-size');
  }
}

/** Browsers write a quote and a line break in a name as in a URL, and escape nothing else. */
function unescapeName(name: string | undefined): string {
  return name?.replace(/%(22|0D|0A)/g, decodeURIComponent) ?? '';
}

function malformed(cause: unknown): HttpError {
  return new HttpError(400, `The multipart body is malformed: ${(cause as Error).message}.`, { cause });
}
