import type { GuardedStore } from './guarded-store.js';

/** Attributes that wait for the request which follows a redirect. */
export interface Flash {
  readonly path: string;
  readonly expires: number;
  readonly attributes: Readonly<Record<string, unknown>>;
}

export interface SessionData {
  readonly attributes: Readonly<Record<string, unknown>>;
  readonly flashes: readonly Flash[];
}

/** A session as it is stored, in JSON. Change `VERSION` with its form: a record of another reads as no session. */
export interface SessionRecord extends SessionData {
  readonly version: typeof VERSION;
  readonly expires: number;
}

/** Says that an id has ended. It has a key of its own, which a late save from another process cannot overwrite. */
interface EndMark {
  readonly version: typeof VERSION;
  /** The id that `regenerate()` gave the session. */
  readonly movedTo?: string;
}

/** Applies what one request did to what the store holds now. */
export type Change = (latest: SessionData) => SessionData;

const VERSION = 1;
/** How long a mark outlives its session. It covers a save that was under way, and clocks that differ. */
const MARK_MARGIN = 5 * 60_000;

export const EMPTY: SessionData = { attributes: {}, flashes: [] };

/** Reads and writes sessions. Within a process, the writes to one session take turns, so that none undoes another. */
export class SessionRepository {
  readonly #store: GuardedStore;
  readonly #lifetime: number;
  /** The end of the queue, for each session that is being written. */
  readonly #queues = new Map<string, Promise<unknown>>();
  /** Changes that wait for their turn share it, so that a slow store does not make the queue long. */
  readonly #batches = new Map<string, { readonly changes: Change[]; readonly saved: Promise<void> }>();

  constructor(store: GuardedStore, lifetime: number) {
    this.#store = store;
    this.#lifetime = lifetime;
  }

  async read(id: string): Promise<SessionRecord | undefined> {
    return (await this.#lookUp(id)).record;
  }

  write(id: string, { attributes, flashes }: SessionData): Promise<void> {
    const record: SessionRecord = { version: VERSION, expires: Date.now() + this.#lifetime, attributes, flashes };
    return this.#store.set(`session:${id}`, JSON.stringify(record), this.#lifetime);
  }

  /** Does nothing if the session has ended meanwhile. */
  update(id: string, change: Change): Promise<void> {
    const waiting = this.#batches.get(id);
    if (waiting) {
      waiting.changes.push(change);
      return waiting.saved;
    }
    const changes = [change];
    const saved = this.#enqueue(id, async () => {
      this.#batches.delete(id);
      const latest = await this.read(id);
      if (!latest) return;
      const changed = changes.reduce<SessionData>((data, apply) => apply(data), latest);
      await this.write(id, changed);
    });
    this.#batches.set(id, { changes, saved });
    return saved;
  }

  /** Gives a session another id. Nothing is taken along from one that has ended. */
  move(id: string, newId: string, seen: SessionData, change: Change): Promise<void> {
    return this.#enqueue(id, async () => {
      const { record, mark } = await this.#lookUp(id);
      // After a double click on a login button, the other request has moved it. What that one added is not ours to see.
      const livesOn = mark?.movedTo !== undefined && (await this.read(mark.movedTo)) !== undefined;
      await this.write(newId, change(record ?? (livesOn ? seen : EMPTY)));
      if (record) await this.#retire(id, newId);
    });
  }

  /** Ends a session, even if another request has given it a new id meanwhile. */
  end(id: string): Promise<void> {
    return this.#enqueue(id, async () => {
      const { mark } = await this.#lookUp(id);
      await (mark?.movedTo === undefined ? this.#retire(id) : this.end(mark.movedTo));
    });
  }

  /** Whether a record that was only read should be written, to put off its expiry. Not every request need do so. */
  isDueForRenewal({ expires }: SessionRecord): boolean {
    return expires - Date.now() < this.#lifetime * (29 / 30);
  }

  async #lookUp(id: string): Promise<{ record?: SessionRecord; mark?: EndMark }> {
    const [text, markText] = await this.#store.get(`session:${id}`, `session-ended:${id}`);
    if (markText !== undefined) return { mark: JSON.parse(markText) as EndMark };
    const record = text === undefined ? undefined : (JSON.parse(text) as SessionRecord);
    return record?.version === VERSION && record.expires > Date.now() ? { record } : {};
  }

  async #retire(id: string, movedTo?: string): Promise<void> {
    const mark: EndMark = { version: VERSION, movedTo };
    await this.#store.set(`session-ended:${id}`, JSON.stringify(mark), this.#lifetime + MARK_MARGIN);
    await this.#store.delete(`session:${id}`);
  }

  #enqueue(id: string, work: () => Promise<void>): Promise<void> {
    const done = (this.#queues.get(id) ?? Promise.resolve()).then(work);
    const leave = (): void => {
      if (this.#queues.get(id) === end) this.#queues.delete(id);
    };
    const end = done.then(leave, leave);
    this.#queues.set(id, end);
    return done;
  }
}
