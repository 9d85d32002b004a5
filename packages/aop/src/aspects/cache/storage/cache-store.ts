import { token, type Logger } from '@mini/core';
import { StoreErrors } from '../../../../../internal/store-errors.js';
import { setDeadline } from '../../../cancellation/deadline.js';
import type { Counter } from '../../../metrics/counters.js';

/** Where cached values are shared between processes: the part of Keyv that is needed. Each method may return a promise. */
export interface CacheStore {
  get(key: string): unknown;
  /** `ttl` is in milliseconds, and 0 means no expiry. Giving `false` means that it failed. */
  set(key: string, value: string, ttl: number): unknown;
  delete(key: string): unknown;
  /** Keyv reports most failures as events, and goes on as if the key were missing. */
  on?(event: 'error', listener: (error: unknown) => void): unknown;
  off?(event: 'error', listener: (error: unknown) => void): unknown;
}

/**
 * The token of the store in which caches keep their values outside the process. Provide a Keyv under it.
 *
 * @example
 * { provide: CacheStore, factory: () => new Keyv(new KeyvRedis('redis://localhost:6379')) }
 */
export const CacheStore = token<CacheStore>('CacheStore');

type Attempt<T> =
  | { readonly status: 'done'; readonly value: T }
  /** After `timed out`, the work may still reach the store at any time. */
  | { readonly status: 'failed' | 'timed out' };

const PROBE_KEY = 'mini-cache:probe';
const PROBE_INTERVAL_MS = 1000;
/** Limits the "store is down" warning, which a store that only refuses writes would trigger on every call. */
const REPORT_INTERVAL_MS = 30_000;

/** Shields callers from a `CacheStore` that fails or hangs. */
export class StoreConnection {
  readonly #store: CacheStore;
  readonly #timeout: number;
  readonly #logger: Logger;
  readonly #errors: Counter;
  readonly #closing: AbortSignal;
  readonly #events: StoreErrors;
  #isHanging = false;
  #probedAt = -Infinity;
  #isReportedDown = false;
  #reportedAt = -Infinity;

  constructor(store: CacheStore, timeout: number, logger: Logger, errors: Counter, closing: AbortSignal) {
    this.#store = store;
    this.#timeout = timeout;
    this.#logger = logger;
    this.#errors = errors;
    this.#closing = closing;
    this.#events = new StoreErrors(store);
  }

  /** Never rejects, and takes no longer than the timeout. While the store hangs, it fails at once. */
  attempt<T>(work: (store: CacheStore) => Promise<T>): Promise<Attempt<T>> {
    if (this.#isHanging) {
      this.#errors.increment();
      if (performance.now() - this.#probedAt >= PROBE_INTERVAL_MS) void this.#probe();
      return Promise.resolve({ status: 'failed' });
    }
    return new Promise((resolve) => {
      let isLate = false;
      const cancel = setDeadline(this.#timeout, () => {
        isLate = true;
        this.#isHanging = true;
        this.#probedAt = performance.now();
        this.#reportDown(new Error(`It did not answer within ${this.#timeout} ms (aop.cache-store-timeout).`));
        resolve({ status: 'timed out' });
      });
      this.#events
        .check(() => work(this.#store))
        .finally(cancel)
        .then(
          (value) => {
            if (isLate) return void this.#probe();
            this.#reportUp();
            resolve({ status: 'done', value });
          },
          (error: unknown) => {
            if (isLate) return void this.#probe();
            this.#reportDown(error);
            resolve({ status: 'failed' });
          },
        );
    });
  }

  close(): void {
    this.#events.close();
  }

  /** Checks in the background whether the store responds in time again. An error counts as a response. */
  async #probe(): Promise<void> {
    // A probe would make a client that has just been closed connect again, and keep the process alive.
    if (!this.#isHanging || this.#closing.aborted) return;
    const start = performance.now();
    this.#probedAt = start;
    await Promise.allSettled([this.#events.check(async () => this.#store.get(PROBE_KEY))]);
    if (performance.now() - start < this.#timeout) this.#isHanging = false;
  }

  #reportDown(err: unknown): void {
    this.#errors.increment();
    if (this.#isReportedDown || performance.now() - this.#reportedAt < REPORT_INTERVAL_MS) return;
    this.#isReportedDown = true;
    this.#reportedAt = performance.now();
    this.#logger.warn({ err }, 'The CacheStore is down, so calls go through to their methods');
  }

  #reportUp(): void {
    if (this.#isReportedDown) this.#logger.info({}, 'The CacheStore is back');
    this.#isReportedDown = false;
  }
}
