import { endsWithin } from '../../../internal/timers.js';

/** How long closing waits for the last write. A test's spy never reports that it has written. */
const WRITE_TIMEOUT_MS = 500;

/** Writes through `process.stdout.write` where that has been replaced, as PM2's cluster mode does to collect output. */
export class ReplacedStdout {
  /** Set during a write, since the replacement may itself write to the log. */
  #isWriting = false;
  #failure: Error | undefined;
  #lastWrite: Promise<void> | undefined;

  get isInUse(): boolean {
    const { stdout } = process;
    return !this.#isWriting && stdout.write !== (Object.getPrototypeOf(stdout) as typeof stdout).write;
  }

  /** Throws if the write before this one failed, which is known only afterwards. */
  write(text: string): void {
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure) throw failure;
    let done: () => void;
    this.#lastWrite = new Promise((resolve) => {
      done = resolve;
    });
    this.#isWriting = true;
    try {
      process.stdout.write(text, 'utf8', (error) => {
        if (error) this.#fail(error);
        done();
      });
    } finally {
      this.#isWriting = false;
    }
  }

  async flush(): Promise<void> {
    const last = this.#lastWrite;
    this.#lastWrite = undefined;
    if (last) await endsWithin(last, WRITE_TIMEOUT_MS);
  }

  #fail(error: Error): void {
    this.#failure = error;
    // The stream is about to emit this error too, which would end the process if nothing listened.
    if (process.stdout.listenerCount('error') === 0) process.stdout.once('error', () => undefined);
  }
}
