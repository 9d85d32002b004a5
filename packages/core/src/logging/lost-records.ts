/** The least time between two warnings, for an output that keeps failing and recovering. */
const WARNING_INTERVAL_MS = 60_000;

/** Counts the records that could not be written. It emits a process warning, since the log itself is failing. */
export class LostRecords {
  count = 0;
  readonly #output: string;
  readonly #format: (count: number) => string;
  #warnedAt = -Infinity;

  /** `format` gives the log line that reports a number of dropped records. */
  constructor(output: string, format: (count: number) => string) {
    this.#output = output;
    this.#format = format;
  }

  add(count: number, reason: string): void {
    if (this.count === 0 && Date.now() - this.#warnedAt > WARNING_INTERVAL_MS) {
      this.#warnedAt = Date.now();
      process.emitWarning(`Log records are being dropped until ${this.#output} takes them again: ${reason}`, {
        code: 'LOG_RECORDS_DROPPED',
      });
    }
    this.count += count;
  }

  notice(): string {
    return this.#format(this.count);
  }
}
