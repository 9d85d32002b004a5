import { digest } from '../keys.js';
import type { CacheStore, StoreConnection } from './cache-store.js';
import { KnownClasses } from './known-classes.js';
import { readRecord, restore, writeRecord, type Snapshot, type StoredEntry } from './serialization.js';
import type { Entry, Keys, Lookup, MethodSettings, Miss, Storage } from './storage.js';

const UNAVAILABLE: Miss = { prepare: () => () => {} };

/**
 * Keeps values in the `CacheStore`. Each record carries the cache's generation, a random id that is kept in the store
 * too. Replacing the generation evicts this whole cache and nothing else, and the old records expire by themselves.
 */
export class SharedStorage implements Storage {
  readonly #connection: StoreConnection;
  readonly #prefix: string;
  readonly #generationKey: string;
  /** The latest pending write or delete of each key. They are queued, since a store may reorder concurrent commands. */
  readonly #changes = new Map<string, Promise<void>>();
  /** This process's latest replacement of the generation. It gives `undefined` if it failed. */
  #renewal: Promise<string | undefined> | undefined;
  /** Set when an eviction may not have reached the store. Nothing is read until the generation has been replaced. */
  #needsRenewal = false;

  constructor(connection: StoreConnection, name: string) {
    this.#connection = connection;
    this.#prefix = `mini-cache:${name}:`;
    this.#generationKey = `${this.#prefix}generation`;
  }

  open(method: MethodSettings): Lookup {
    const known = new KnownClasses();
    return (key) => this.#lookUp(this.#prefix + digest(key), method, known);
  }

  async evict(keys: Keys): Promise<void> {
    if (keys === 'all') await this.#renew();
    else await Promise.all(keys.map((key) => this.#delete(this.#prefix + digest(key))));
  }

  async #lookUp(key: string, method: MethodSettings, known: KnownClasses): Promise<Entry | Miss> {
    await this.#changes.get(key);
    const renewal = this.#needsRenewal ? this.#renew() : this.#renewal;
    if (renewal && !(await renewal)) return UNAVAILABLE;

    const read = await this.#connection.attempt(async (store) =>
      Promise.all([store.get(this.#generationKey), store.get(key)]),
    );
    if (read.status !== 'done') return UNAVAILABLE;
    const [stored, record] = read.value;
    const generation = typeof stored === 'string' ? stored : await this.#startGeneration(renewal);
    if (generation === undefined) return UNAVAILABLE;

    const found = revive(
      readRecord(record, generation).find((entry) => entry.method === method.id),
      known,
    );
    if (found) return found;
    return {
      prepare: (entry) => {
        // A method that uses the store always copies its values.
        const { value, classes } = entry.snapshot as Snapshot;
        const names = classes.length > 0 ? { classes: classes.map((type) => known.add(type)) } : {};
        return () =>
          this.#write(key, generation, { method: method.id, expires: Date.now() + method.ttl, value, ...names });
      },
    };
  }

  /** Creates the first generation. Concurrent lookups that find none share the same new one. */
  #startGeneration(known: Promise<unknown> | undefined): Promise<string | undefined> {
    return this.#renewal && this.#renewal !== known ? this.#renewal : this.#renew();
  }

  #renew(): Promise<string | undefined> {
    const generation = crypto.randomUUID();
    this.#needsRenewal = false;
    this.#renewal = this.#connection
      .attempt((store) => set(store, this.#generationKey, generation, 0))
      .then(({ status }) => {
        if (status === 'done') return generation;
        this.#needsRenewal = true;
        return undefined;
      });
    return this.#renewal;
  }

  #write(key: string, generation: string, entry: StoredEntry): Promise<void> {
    return this.#enqueue(key, async () => {
      const { status } = await this.#connection.attempt(async (store) => {
        const others = readRecord(await store.get(key), generation).filter(({ method }) => method !== entry.method);
        const entries = [...others, entry];
        const ttl = Math.max(...entries.map(({ expires }) => expires)) - Date.now();
        if (ttl > 0) await set(store, key, writeRecord(generation, entries), Math.ceil(ttl));
      });
      // A write that timed out may still reach the store after a later eviction.
      if (status === 'timed out') this.#needsRenewal = true;
    });
  }

  #delete(key: string): Promise<void> {
    return this.#enqueue(key, async () => {
      const { status } = await this.#connection.attempt(async (store) => store.delete(key));
      if (status !== 'done') this.#needsRenewal = true;
    });
  }

  #enqueue(key: string, change: () => Promise<void>): Promise<void> {
    const done = (this.#changes.get(key) ?? Promise.resolve()).then(change).then(() => {
      if (this.#changes.get(key) === done) this.#changes.delete(key);
    });
    this.#changes.set(key, done);
    return done;
  }
}

async function set(store: CacheStore, key: string, text: string, ttl: number): Promise<void> {
  if ((await store.set(key, text, ttl)) === false) throw new Error('It refused a write.');
}

/** A value that cannot be read, such as one of a class that is not known yet, is a miss. The load then replaces it. */
function revive(entry: StoredEntry | undefined, known: KnownClasses): Entry | undefined {
  if (!entry) return undefined;
  try {
    const snapshot = { value: entry.value, classes: (entry.classes ?? []).map((name) => known.get(name)) };
    // The copy that shows the value to be readable goes to the first caller.
    const spare = [restore(snapshot)];
    return { read: () => (spare.length > 0 ? spare.pop() : restore(snapshot)), isPromise: true };
  } catch {
    return undefined;
  }
}
