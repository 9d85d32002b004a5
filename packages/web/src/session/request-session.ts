import { randomBytes } from 'node:crypto';
import { toJson } from '../http/to-json.js';
import { HttpSession } from './http-session.js';
import {
  EMPTY,
  type Change,
  type Flash,
  type SessionData,
  type SessionRecord,
  type SessionRepository,
} from './session-repository.js';

export const SESSION_ID = /^[\w-]{43}$/;

const FLASH_LIFETIME = 180_000;
const MAX_FLASHES = 20;

/** Tells the client its id, or with `undefined`, to forget it. Gives `false` if it is too late for that. */
type SendId = (id: string | undefined) => boolean;

/** One request's view of a session. It saves only what that request changed, so that overlapping requests keep theirs. */
export class RequestSession extends HttpSession {
  readonly isNew: boolean;
  readonly #repository: SessionRepository;
  readonly #sendId: SendId;
  readonly #attributes: Map<string, unknown>;
  #id: string | undefined;
  /** The id under which the store has it. */
  #storedId: string | undefined;
  /** The id of a stored session that was invalidated, until that is saved. */
  #endedId: string | undefined;
  /** Each attribute's JSON, as last read or written. */
  #snapshot: Map<string, string>;
  #flashes: readonly Flash[];
  /** As last read or written. */
  #storedFlashes: readonly Flash[];
  #needsRenewal: boolean;
  #hasFailed = false;

  constructor(repository: SessionRepository, sendId: SendId, found?: { id: string; record: SessionRecord }) {
    super();
    this.isNew = !found;
    this.#repository = repository;
    this.#sendId = sendId;
    this.#storedId = found?.id;
    this.#id = this.#storedId;
    this.#attributes = new Map(Object.entries(found?.record.attributes ?? {}));
    this.#snapshot = this.#takeSnapshot();
    this.#storedFlashes = found?.record.flashes.filter(isAlive) ?? [];
    this.#flashes = this.#storedFlashes;
    this.#needsRenewal = found !== undefined && repository.isDueForRenewal(found.record);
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
    this.#endedId ??= this.#storedId;
    this.#storedId = undefined;
    this.#id = undefined;
    this.#attributes.clear();
    this.#snapshot = new Map();
    this.#storedFlashes = [];
    this.#flashes = this.#storedFlashes;
  }

  addFlash(path: string, attributes: Flash['attributes']): void {
    if (!this.#id) this.#newId();
    // As JSON now, so that a value which cannot be stored fails this request alone.
    const plain = JSON.parse(toJson(attributes) ?? '{}') as Flash['attributes'];
    this.#flashes = [...this.#flashes, { path, attributes: plain, expires: Date.now() + FLASH_LIFETIME }];
  }

  /** Takes out the oldest attributes that wait for `path`. */
  takeFlash(path: string): Flash['attributes'] | undefined {
    const flash = this.#flashes.find((each) => each.path === path);
    if (!flash) return undefined;
    this.#flashes = this.#flashes.filter((each) => each !== flash);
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
    const [id, storedId, endedId] = [this.#id, this.#storedId, this.#endedId];
    const [snapshot, flashes] = [this.#snapshot, this.#storedFlashes];
    const change = this.#takeChange();
    const needsRenewal = this.#needsRenewal;
    this.#storedId = id;
    this.#endedId = undefined;
    this.#needsRenewal = false;

    // Again, since a handler that sets a cookie of its own may have replaced the header.
    if (endedId || id !== storedId) this.#sendId(id);
    if (endedId) await this.#repository.end(endedId);
    if (id === undefined) return;
    if (storedId === undefined) return this.#repository.write(id, change(EMPTY));
    if (id !== storedId)
      return this.#repository.move(storedId, id, { attributes: parseAll(snapshot), flashes }, change);
    if (change !== unchanged || needsRenewal) return this.#repository.update(id, change);
  }

  /** What was done since the last save. */
  #takeChange(): Change {
    const [before, now] = [this.#snapshot, this.#takeSnapshot()];
    const changed = new Map([...now].filter(([name, json]) => json !== before.get(name)));
    const removed = [...before.keys()].filter((name) => !now.has(name));
    const added = this.#flashes.filter((flash) => !this.#storedFlashes.includes(flash));
    const taken = this.#storedFlashes
      .filter((flash) => !this.#flashes.includes(flash))
      .map((flash) => JSON.stringify(flash));
    this.#snapshot = now;
    this.#storedFlashes = this.#flashes;
    if (changed.size + removed.length + added.length + taken.length === 0) return unchanged;

    return (latest) => {
      const attributes = { ...latest.attributes, ...parseAll(changed) };
      for (const name of removed) delete attributes[name];
      const waiting = latest.flashes.filter((flash) => isAlive(flash) && !taken.includes(JSON.stringify(flash)));
      return { attributes, flashes: [...waiting, ...added].slice(-MAX_FLASHES) };
    };
  }

  #newId(): string {
    const id = randomBytes(32).toString('base64url');
    if (!this.#sendId(id))
      throw new Error('A session cannot get its cookie once the response has begun. Use it first.');
    this.#id = id;
    return id;
  }

  #takeSnapshot(): Map<string, string> {
    const snapshot = new Map<string, string>();
    for (const [name, value] of this.#attributes) {
      const json = toJson(value);
      if (json !== undefined) snapshot.set(name, json);
    }
    return snapshot;
  }
}

function parseAll(snapshot: ReadonlyMap<string, string>): SessionData['attributes'] {
  return Object.fromEntries(Array.from(snapshot, ([name, json]) => [name, JSON.parse(json)]));
}

function unchanged(data: SessionData): SessionData {
  return data;
}

function isAlive({ expires }: Flash): boolean {
  return expires > Date.now();
}
