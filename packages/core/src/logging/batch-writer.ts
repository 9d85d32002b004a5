import { setTimeout as sleep } from 'node:timers/promises';
import { pause, type LogOutput } from './log-output.js';
import type { LostRecords } from './lost-records.js';
import type { LogWriter } from './sync-writer.js';

const MAX_BUFFERED = 8 * 1024 * 1024;
const FILE_BATCH = 64 * 1024;
/** A write of up to this size to a pipe is atomic, so processes that share the pipe do not mix their lines. */
const PIPE_BATCH = 4096;
const RETRY_MS = 5;
/** How long closing or exiting waits for a reader that has stopped reading. */
const STALL_TIMEOUT_MS = 3000;
const LINE_FEED = 10;

interface Batch {
  readonly bytes: Buffer;
  /** Where each of its records ends, in characters. */
  readonly ends: readonly number[];
  /** If the batch is a notice of dropped records: how many it reports. */
  readonly reports?: number;
}

/** The writers with buffered lines. One `exit` listener flushes them all. */
const unflushed = new Set<BatchWriter>();
let isListening = false;
let isExiting = false;

/**
 * Buffers the lines of one turn of the event loop, and never blocks on a slow reader. It avoids the thread pool, where
 * a stuck write would keep the process from exiting.
 */
export class BatchWriter implements LogWriter {
  readonly #output: LogOutput;
  readonly #lost: LostRecords;
  readonly #batchSize: number;
  readonly #queue: Batch[] = [];
  #queuedBytes = 0;
  /** How much of the first batch has been written. */
  #offset = 0;
  #text = '';
  #ends: number[] = [];
  #endsMidLine = false;
  #isStalled = false;
  #isScheduled = false;

  constructor(output: LogOutput, lost: LostRecords) {
    this.#output = output;
    this.#lost = lost;
    this.#batchSize = output.isFile ? FILE_BATCH : PIPE_BATCH;
    if (!isListening) process.on('exit', BatchWriter.#flushAll);
    isListening = true;
  }

  write(line: string): void {
    // Long synchronous work keeps the timer from running, so retry a full buffer at every 100th dropped record.
    if (this.#queuedBytes >= MAX_BUFFERED && this.#lost.count % 100 === 0) this.#drain();
    if (this.#queuedBytes >= MAX_BUFFERED) return this.#lost.add(1, 'its reader has fallen behind');
    if (this.#text.length + line.length > this.#batchSize) {
      this.#endBatch();
      if (!this.#isStalled) this.#drain();
    }
    this.#text += line;
    this.#ends.push(this.#text.length);
    if (isExiting) this.flushSync();
    else if (!this.#isScheduled) {
      this.#isScheduled = true;
      unflushed.add(this);
      setImmediate(() => this.#tick());
    }
  }

  async flush(): Promise<void> {
    for (const milliseconds of this.#flushing()) await sleep(milliseconds);
    await this.#output.flush();
  }

  async close(): Promise<void> {
    await this.flush();
    this.#output.close();
  }

  static #flushAll(this: void): void {
    isExiting = true;
    for (const writer of unflushed) writer.flushSync();
  }

  flushSync(): void {
    for (const milliseconds of this.#flushing()) pause(milliseconds);
  }

  /** Writes everything, and yields whenever it has to wait for the reader. */
  *#flushing(): Generator<number> {
    this.#endBatch();
    let waited = 0;
    for (;;) {
      if (this.#drain()) waited = 0;
      if (!this.#isStalled) return;
      if (waited >= STALL_TIMEOUT_MS) return this.#dropQueue('its reader has stopped');
      yield RETRY_MS;
      waited += RETRY_MS;
    }
  }

  #tick(): void {
    // While earlier batches are still queued, keep adding lines to the current batch.
    if (this.#queue.length === 0) this.#endBatch();
    this.#drain();
    this.#isScheduled = this.#isStalled || this.#text !== '';
    if (this.#isScheduled) setTimeout(() => this.#tick(), RETRY_MS).unref();
    else unflushed.delete(this);
  }

  #endBatch(): void {
    if (this.#text === '') return;
    const bytes = Buffer.from(this.#text);
    this.#queue.push({ bytes, ends: this.#ends });
    this.#queuedBytes += bytes.length;
    this.#text = '';
    this.#ends = [];
  }

  /** Writes as much as the output accepts without blocking. Returns whether anything was written. */
  #drain(): boolean {
    let hasWritten = false;
    this.#isStalled = true;
    try {
      for (let batch = this.#queue[0]; batch; batch = this.#queue[0]) {
        if (this.#endsMidLine && this.#offset === 0 && this.#output.write(Buffer.of(LINE_FEED)) === 0)
          return hasWritten;
        if (this.#offset === 0) this.#endsMidLine = false;
        const taken = this.#output.write(batch.bytes, this.#offset);
        if (taken === 0) return hasWritten;
        hasWritten = true;
        this.#offset += taken;
        this.#endsMidLine = batch.bytes[this.#offset - 1] !== LINE_FEED;
        if (this.#offset === batch.bytes.length) this.#nextBatch(batch);
      }
      this.#isStalled = false;
    } catch (error) {
      this.#dropQueue((error as Error).message);
    }
    return hasWritten;
  }

  /** Removes a written batch. If that empties the queue and records were dropped, it queues a notice of them. */
  #nextBatch(written: Batch): void {
    this.#queue.shift();
    this.#queuedBytes -= written.bytes.length;
    this.#offset = 0;
    this.#lost.count -= written.reports ?? 0;
    if (this.#queue.length > 0 || this.#lost.count === 0) return;
    const bytes = Buffer.from(this.#lost.notice());
    this.#queue.push({ bytes, ends: [], reports: this.#lost.count });
    this.#queuedBytes += bytes.length;
  }

  #dropQueue(reason: string): void {
    const written = this.#queue[0]?.bytes.toString('utf8', 0, this.#offset).length ?? 0;
    const unwritten = this.#queue.flatMap(({ ends }, index) => ends.filter((end) => index > 0 || end > written));
    this.#lost.add(unwritten.length, reason);
    this.#queue.length = 0;
    this.#queuedBytes = 0;
    this.#offset = 0;
    this.#isStalled = false;
  }
}
