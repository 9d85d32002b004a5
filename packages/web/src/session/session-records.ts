import type { EventEmitter } from 'node:events';
import { HttpError } from '../request/http-error.js';
import type { SessionStore } from './session-store.js';

/** Attributes that wait for the request which follows a redirect. */
export interface Flash {
  readonly path: string;
  readonly expires: number;
  readonly attributes: Readonly<Record<string, unknown>>;
}

/** A session as it is stored, in JSON. Change `VERSION` with its form: a record of another reads as no session. */
export interface SessionRecord {
  readonly version: typeof VERSION;
  readonly expires: number;
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly flashes: readonly Flash[];
}

const VERSION = 1;

/** Reads and writes records, and turns each way in which a store can fail into a 503. */
export class SessionRecords {
  readonly #store: SessionStore & Partial<Pick<EventEmitter, 'on' | 'off'>>;
  readonly #lifetime: number;
  readonly #patience: number;
  #lastFailure: { readonly error: unknown } | undefined;

  constructor(store: SessionStore, lifetime: number, patience: number) {
    this.#store = store;
    this.#lifetime = lifetime;
    this.#patience = patience;
    this.#store.on?.('error', this.#noteFailure);
  }

  async read(id: string): Promise<SessionRecord | undefined> {
    const text = await this.#ask(() => this.#store.get(`session:${id}`));
    const record = typeof text === 'string' ? (JSON.parse(text) as SessionRecord) : undefined;
    return record?.version === VERSION && record.expires > Date.now() ? record : undefined;
  }

  async write(id: string, content: Pick<SessionRecord, 'attributes' | 'flashes'>): Promise<void> {
    const text = JSON.stringify({ version: VERSION, expires: Date.now() + this.#lifetime, ...content });
    await this.#ask(async () => {
      if ((await this.#store.set(`session:${id}`, text, this.#lifetime)) === false) throw new Error('set() failed.');
    });
  }

  async delete(id: string): Promise<void> {
    await this.#ask(() => this.#store.delete(`session:${id}`));
  }

  /** Whether a record that was only read should be written, to put off its expiry. Not every request need do so. */
  isDueForRenewal({ expires }: SessionRecord): boolean {
    return expires - Date.now() < this.#lifetime * (29 / 30);
  }

  close(): void {
    this.#store.off?.('error', this.#noteFailure);
  }

  // Keyv reports a failure as an event, and then answers as if the session did not exist, or had been saved.
  readonly #noteFailure = (error: unknown): void => {
    this.#lastFailure = { error };
  };

  async #ask(operation: () => unknown): Promise<unknown> {
    const failureBefore = this.#lastFailure;
    let timer: NodeJS.Timeout | undefined;
    // A Redis client that has lost its server holds commands until it is back.
    const deadline = new Promise((_, reject) => {
      const giveUp = (): void => reject(new Error(`No answer in ${this.#patience} ms (web.session.store-timeout).`));
      timer = setTimeout(giveUp, this.#patience);
    });
    try {
      const answer = await Promise.race([operation(), deadline]);
      if (this.#lastFailure !== failureBefore) throw this.#lastFailure!.error;
      return answer;
    } catch (cause) {
      throw new HttpError(503, 'The session store is not available.', { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}
