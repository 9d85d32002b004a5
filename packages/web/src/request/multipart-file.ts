import { createReadStream, type ReadStream } from 'node:fs';
import { copyFile, readFile } from 'node:fs/promises';

/** An uploaded file. It waits on disk, and is deleted when the request ends. */
export class MultipartFile {
  /** The name of its form field. */
  readonly name: string;
  /** What the client called it, without folders or control characters. */
  readonly originalFilename: string;
  /** What the client says that it is. */
  readonly contentType: string;
  readonly size: number;
  readonly #path: string;
  readonly #streams: ReadStream[];

  /**
   * `streams` gets each stream that is opened on it.
   * @internal
   */
  constructor(
    path: string,
    facts: Pick<MultipartFile, 'name' | 'originalFilename' | 'contentType' | 'size'>,
    streams: ReadStream[],
  ) {
    this.name = facts.name;
    this.originalFilename = facts.originalFilename;
    this.contentType = facts.contentType;
    this.size = facts.size;
    this.#path = path;
    this.#streams = streams;
  }

  bytes(): Promise<Buffer> {
    return readFile(this.#path);
  }

  /** Reads it as UTF-8. */
  text(): Promise<string> {
    return readFile(this.#path, 'utf8');
  }

  /** It is closed when the request ends, unless something is still reading it. */
  stream(): ReadStream {
    const stream = createReadStream(this.#path);
    this.#streams.push(stream);
    return stream;
  }

  /** Keeps a copy at `destination`, replacing any file there. */
  transferTo(destination: string | URL): Promise<void> {
    return copyFile(this.#path, destination);
  }
}
