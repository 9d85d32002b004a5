import { pause, type LogOutput } from './log-output.js';
import type { LostRecords } from './lost-records.js';

/** The most UTF-8 bytes that one UTF-16 code unit takes. */
const MAX_BYTES_PER_CHARACTER = 3;

/** Where the default logger's lines go. Writing never throws. */
export interface LogWriter {
  write(line: string): void;
  /** Resolves when every line has been written to the output, or dropped. */
  flush(): Promise<void>;
  flushSync(): void;
  close(): Promise<void>;
}

/** Writes each line before it returns, so that none is lost however the process ends. */
export class SyncWriter implements LogWriter {
  readonly #output: LogOutput;
  readonly #lost: LostRecords;
  /** Encoding each line into the same buffer is quicker than writing a string. */
  readonly #buffer = Buffer.allocUnsafeSlow(32 * 1024);
  /** Whether the output ends in the middle of a line. */
  #endsMidLine = false;

  constructor(output: LogOutput, lost: LostRecords) {
    this.#output = output;
    this.#lost = lost;
  }

  write(line: string): void {
    try {
      if (this.#lost.count > 0) {
        if (this.#endsMidLine) this.#writeAll('\n');
        this.#writeAll(this.#lost.notice());
        this.#lost.count = 0;
      }
      this.#writeAll(line);
    } catch (error) {
      this.#lost.add(1, (error as Error).message);
    }
  }

  flush(): Promise<void> {
    return this.#output.flush();
  }

  flushSync(): void {}

  async close(): Promise<void> {
    await this.flush();
    this.#output.close();
  }

  #writeAll(line: string): void {
    const fits = line.length * MAX_BYTES_PER_CHARACTER <= this.#buffer.length;
    const bytes = fits ? this.#buffer : Buffer.allocUnsafe(Buffer.byteLength(line));
    const length = bytes.write(line);
    let written = 0;
    while (written < length) {
      this.#endsMidLine ||= written > 0;
      const taken = this.#output.write(bytes, written, length);
      if (taken === 0) pause(1);
      written += taken;
    }
    this.#endsMidLine = false;
  }
}
