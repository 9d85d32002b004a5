import { token } from '@mini/core';

/** Where sessions are kept: the part of Keyv that is needed. Each method may return a promise. */
export interface SessionStore {
  get(key: string): unknown;
  /** `ttl` is in milliseconds. Giving `false` means that it failed. */
  set(key: string, value: string, ttl: number): unknown;
  delete(key: string): unknown;
}

/** Provide a Keyv under this token to keep sessions outside the process. */
export const SessionStore = token<SessionStore>('SessionStore');

/** Roughly what an entry costs besides its text. */
const ENTRY_BYTES = 200;

/** Keeps sessions in the process. When it is full, those that were written longest ago give way. */
export class MemoryStore implements SessionStore {
  /** In the order of writing, which is nearly that of expiry. */
  readonly #entries = new Map<string, { readonly value: string; readonly expires: number }>();
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get(key: string): string | undefined {
    return this.#entries.get(key)?.value;
  }

  set(key: string, value: string, ttl: number): void {
    if (sizeOf(value) > this.#maxBytes) throw new Error('One session is larger than web.session.max-memory.');
    const now = Date.now();
    this.delete(key);
    this.#entries.set(key, { value, expires: now + ttl });
    this.#bytes += sizeOf(value);
    for (const [oldest, { expires }] of this.#entries) {
      if (this.#bytes <= this.#maxBytes && expires > now) break;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (entry) this.#bytes -= sizeOf(entry.value);
    this.#entries.delete(key);
  }
}

function sizeOf(value: string): number {
  return ENTRY_BYTES + 2 * value.length;
}
