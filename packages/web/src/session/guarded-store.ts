import type { EventEmitter } from 'node:events';
import { endsWithin } from '../../../internal/timers.js';
import { HttpError } from '../http/http-error.js';
import type { SessionStore } from './session-store.js';

/** Turns each way in which a store can fail into a 503: rejecting, giving `false`, emitting an error, and silence. */
export class GuardedStore {
  readonly #store: SessionStore & Partial<Pick<EventEmitter, 'on' | 'off'>>;
  readonly #timeout: number;
  #lastFailure: { readonly error: unknown } | undefined;

  constructor(store: SessionStore, timeout: number) {
    this.#store = store;
    this.#timeout = timeout;
    this.#store.on?.('error', this.#noteFailure);
  }

  /** Asks for all the keys at once, which costs a store across a network one round trip. */
  async get(...keys: string[]): Promise<(string | undefined)[]> {
    const values = await this.#ask(() => Promise.all(keys.map(async (key) => this.#store.get(key))));
    return values.map((value) => (typeof value === 'string' ? value : undefined));
  }

  set(key: string, value: string, ttl: number): Promise<void> {
    return this.#ask(async () => {
      if ((await this.#store.set(key, value, ttl)) === false) throw new Error('set() failed.');
    });
  }

  async delete(key: string): Promise<void> {
    await this.#ask(async () => this.#store.delete(key));
  }

  close(): void {
    this.#store.off?.('error', this.#noteFailure);
  }

  // Keyv reports a failure as an event, and then answers as if the session did not exist, or had been saved.
  readonly #noteFailure = (error: unknown): void => {
    this.#lastFailure = { error };
  };

  async #ask<T>(operation: () => Promise<T>): Promise<T> {
    const failureBefore = this.#lastFailure;
    try {
      const answer = operation();
      // A Redis client that has lost its server holds commands until it is back.
      if (!(await endsWithin(answer, this.#timeout))) {
        throw new Error(`No answer in ${this.#timeout} ms (web.session.store-timeout).`);
      }
      if (this.#lastFailure && this.#lastFailure !== failureBefore) throw this.#lastFailure.error;
      return await answer;
    } catch (cause) {
      throw new HttpError(503, 'The session store is not available.', { cause });
    }
  }
}
