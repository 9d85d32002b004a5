import { closeSync, constants, fstatSync, mkdirSync, openSync, statSync, writeSync, type BigIntStats } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ReplacedStdout } from './replaced-stdout.js';

const STDOUT = 1;
const CLOSED = -1;
/** How often, at most, a write first checks that the path still leads to the open file. */
const ROTATION_CHECK_MS = 10;
/**
 * Node 20 keeps the last plain `stat` result in a shared array, which `require` reads too. If that says "a pipe", the
 * next `require` stops following links, and misses packages as pnpm lays them out. Big integers use another array.
 */
const BIGINT = { bigint: true } as const;

/** The log file or standard output. A file that has been renamed or deleted is opened again under its name. */
export class LogOutput {
  /** The output's name in warnings. */
  readonly name: string;
  readonly isFile: boolean;
  readonly #path: string | undefined;
  #fd: number;
  #opened: BigIntStats | undefined;
  #checkedAt = Date.now();
  readonly #replaced = new ReplacedStdout();

  /** Unless `mayBlock` is set, a write to a full pipe or terminal returns 0 and does not block. */
  constructor(file: string | undefined, mayBlock: boolean) {
    this.#path = file === undefined ? undefined : resolve(file);
    this.name = this.#path ?? 'standard output';
    this.#fd = this.#path === undefined ? STDOUT : openForAppending(this.#path);
    this.#opened = fstatSync(this.#fd, BIGINT);
    this.isFile = this.#opened.isFile();
    if (!mayBlock && !this.isFile) this.#stopBlocking();
  }

  /** Gives how many bytes were taken, which is 0 while a reader is behind. Throws when the output has failed. */
  write(bytes: Buffer, start = 0, end = bytes.length): number {
    if (this.#path === undefined && this.#replaced.isInUse) {
      this.#replaced.write(bytes.toString('utf8', start, end));
      return end - start;
    }
    if (this.#path !== undefined && this.isFile) this.#followRotation(this.#path);
    try {
      return writeSync(this.#fd, bytes, start, end - start);
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return 0;
      throw error;
    }
  }

  /** Resolves when what `write` has taken is written. */
  flush(): Promise<void> {
    return this.#replaced.flush();
  }

  close(): void {
    if (this.#fd !== STDOUT && this.#fd !== CLOSED) closeSync(this.#fd);
    // Forget the descriptor, since the system may reuse its number for another file.
    this.#fd = this.#path === undefined ? STDOUT : CLOSED;
    this.#opened = undefined;
  }

  #followRotation(path: string): void {
    const now = Date.now();
    if (Math.abs(now - this.#checkedAt) < ROTATION_CHECK_MS || !this.#opened) return;
    this.#checkedAt = now;
    try {
      const current = statSync(path, { ...BIGINT, throwIfNoEntry: false });
      if (current?.ino !== this.#opened.ino || current.dev !== this.#opened.dev) this.#replace(openForAppending(path));
    } catch (error) {
      // A renamed file can take records until the new one opens. A deleted file would lose them in silence, so throw.
      if (fstatSync(this.#fd, BIGINT).nlink > 0) return;
      this.#checkedAt = 0;
      throw error;
    }
  }

  /** Reopens the output as non-blocking. Changing the old descriptor would affect other processes that share it. */
  #stopBlocking(): void {
    // Read `process.stdout` on purpose: creating it makes a pipe or socket non-blocking, even if reopening fails.
    const path = this.#path ?? `/dev/fd/${process.stdout.fd}`;
    try {
      this.#replace(openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY));
    } catch {
      // A socket cannot be opened by name, and Windows has no `/dev/fd`. Keep the original descriptor.
    }
  }

  #replace(fd: number): void {
    this.close();
    this.#fd = fd;
    this.#opened = fstatSync(fd, BIGINT);
  }
}

function openForAppending(path: string): number {
  mkdirSync(dirname(path), { recursive: true });
  return openSync(path, 'a');
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

/** Blocks the thread, to give a reader time. */
export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}
