import type { EventEmitter } from 'node:events';
import { StoreErrors } from '../../../internal/store-errors.js';
import { endsWithin } from '../../../internal/timers.js';
import { HttpError } from '../http/http-error.js';
import type { SessionStore } from './session-store.js';

/** Turns each way in which a store can fail into a 503: rejecting, giving `false`, emitting an error, and silence. */
export class GuardedStore {
  readonly #store: SessionStore;
  readonly #timeout: number;
  readonly #events: StoreErrors;

  constructor(store: SessionStore & Partial<Pick<EventEmitter, 'on' | 'off'>>, timeout: number) {
    this.#store = store;
    this.#timeout = timeout;
    this.#events = new StoreErrors(store);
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
    this.#events.close();
  }

  async #ask<T>(operation: () => Promise<T>): Promise<T> {
    try {
      const answer = this.#events.check(operation);
      // A Redis client that has lost its server holds commands until it is back.
      if (!(await endsWithin(answer, this.#timeout))) {
        throw new Error(`No answer in ${this.#timeout} ms (web.session.store-timeout).`);
      }
      return await answer;
    } catch (cause) {
      throw new HttpError(503, 'The session store is not available.', { cause });
    }
  }
}
