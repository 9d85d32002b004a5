import { randomBytes } from 'node:crypto';
import { HttpSession } from './http-session.js';
import type { Flash, SessionRecord, SessionRecords } from './session-records.js';

export const SESSION_ID = /^[\w-]{43}$/;

const FLASH_LIFETIME = 180_000;
const MAX_FLASHES = 20;

/** Tells the client its id, or with `undefined`, to forget it. Gives `false` if it is too late for that. */
type SendId = (id: string | undefined) => boolean;

/** One request's view of a session. It saves only what that request changed, so overlapping requests lose little. */
export class OpenSession extends HttpSession {
  readonly isNew: boolean;
  readonly #records: SessionRecords;
  readonly #sendId: SendId;
  readonly #attributes: Map<string, unknown>;
  #id: string | undefined;
  /** The id under which the store has it. */
  #storedId: string | undefined;
  /** Each attribute's JSON, as last read or written. */
  #snapshot: Map<string, string>;
  #flashes: readonly Flash[];
  #flashesChanged = false;
  #needsRenewal: boolean;
  #hasFailed = false;

  constructor(records: SessionRecords, sendId: SendId, found?: { id: string; record: SessionRecord }) {
    super();
    this.isNew = !found;
    this.#records = records;
    this.#sendId = sendId;
    this.#id = this.#storedId = found?.id;
    this.#attributes = new Map(Object.entries(found?.record.attributes ?? {}));
    this.#snapshot = this.#takeSnapshot();
    this.#flashes = found?.record.flashes.filter(({ expires }) => expires > Date.now()) ?? [];
    this.#needsRenewal = found !== undefined && records.isDueForRenewal(found.record);
  }

  get id(): string {
    return this.#id ?? this.#newId();
  }

  get attributeNames(): string[] {
    return [...this.#attributes.keys()];
  }

  getAttribute<T>(name: string): T | undefined {
    return this.#attributes.get(name) as T | undefined;
  }

  setAttribute(name: string, value: unknown): void {
    if (value === undefined) return this.removeAttribute(name);
    if (!this.#id) this.#newId();
    this.#attributes.set(name, value);
  }

  removeAttribute(name: string): void {
    this.#attributes.delete(name);
  }

  regenerate(): void {
    this.#newId();
  }

  invalidate(): void {
    if (this.#id) this.#sendId(undefined);
    this.#id = undefined;
    this.#attributes.clear();
    this.#flashes = [];
  }

  addFlash(path: string, attributes: Flash['attributes']): void {
    if (!this.#id) this.#newId();
    this.#flashes = [...this.#flashes, { path, attributes, expires: Date.now() + FLASH_LIFETIME }].slice(-MAX_FLASHES);
    this.#flashesChanged = true;
  }

  /** Takes out the oldest attributes that wait for `path`. */
  takeFlash(path: string): Flash['attributes'] | undefined {
    const flash = this.#flashes.find((each) => each.path === path);
    if (!flash) return undefined;
    this.#flashes = this.#flashes.filter((each) => each !== flash);
    this.#flashesChanged = true;
    return flash.attributes;
  }

  /** May be called again. After a failure it does nothing, so that the error can still be answered. */
  async save(): Promise<void> {
    if (this.#hasFailed) return;
    try {
      await this.#write();
    } catch (error) {
      this.#hasFailed = true;
      throw error;
    }
  }

  async #write(): Promise<void> {
    const id = this.#id;
    const snapshot = this.#takeSnapshot();
    const names = new Set([...snapshot.keys(), ...this.#snapshot.keys()]);
    const changed = [...names].filter((name) => snapshot.get(name) !== this.#snapshot.get(name));
    if (id !== this.#storedId) {
      // Again, since a handler that sets a cookie of its own may have replaced the header.
      this.#sendId(id);
      if (this.#storedId) await this.#records.delete(this.#storedId);
      if (id)
        await this.#records.write(id, { attributes: Object.fromEntries(this.#attributes), flashes: this.#flashes });
    } else if (id && (changed.length > 0 || this.#flashesChanged || this.#needsRenewal)) {
      await this.#merge(id, changed);
    }
    this.#storedId = id;
    this.#snapshot = snapshot;
    this.#flashesChanged = this.#needsRenewal = false;
  }

  async #merge(id: string, changed: readonly string[]): Promise<void> {
    const latest = await this.#records.read(id);
    // Another request has ended the session, and it must stay ended.
    if (!latest) return;
    const changes = Object.fromEntries(changed.map((name) => [name, this.#attributes.get(name)]));
    const flashes = this.#flashesChanged ? this.#flashes : latest.flashes;
    await this.#records.write(id, { attributes: { ...latest.attributes, ...changes }, flashes });
  }

  #newId(): string {
    const id = randomBytes(32).toString('base64url');
    if (!this.#sendId(id))
      throw new Error('A session cannot get its cookie once the response has begun. Use it first.');
    return (this.#id = id);
  }

  #takeSnapshot(): Map<string, string> {
    return new Map([...this.#attributes].map(([name, value]) => [name, JSON.stringify(value)]));
  }
}
