import type { LRUCache } from 'lru-cache';
import type { Entry, Keys, Lookup, MethodSettings, Storage } from './storage.js';

type Library = { readonly LRUCache: typeof LRUCache };
/** Indexed by key and then by owner: one eviction reaches every owner, and a value is collected with its owner. */
type Entries = LRUCache<string, WeakMap<object, Entry & { readonly expires: number }>>;

let library: Library | undefined;

/** Keeps values in memory. Beyond `max` for a method, the least recently used value is dropped. */
export class MemoryStorage implements Storage {
  readonly #methods: Entries[] = [];

  open({ ttl, max }: MethodSettings): Lookup {
    library ??= requireLibrary();
    // The library's own `max` would set aside room for every entry at once.
    const entries: Entries = new library.LRUCache({ maxSize: max, sizeCalculation: () => 1 });
    this.#methods.push(entries);
    return (key, owner) => {
      const found = entries.get(key)?.get(owner);
      if (found && performance.now() < found.expires) return found;
      if (found) entries.get(key)?.delete(owner);
      return {
        prepare: (entry) => () => {
          const byOwner = entries.get(key) ?? new WeakMap();
          entries.set(key, byOwner.set(owner, { ...entry, expires: performance.now() + ttl }));
        },
      };
    };
  }

  evict(keys: Keys): void {
    for (const entries of this.#methods) {
      if (keys === 'all') entries.clear();
      else for (const key of keys) entries.delete(key);
    }
  }
}

/** Loads lru-cache at start-up, with an `import()` that bundlers can follow. */
export async function importLibrary(): Promise<void> {
  library ??= await import('lru-cache');
}

/** Loads lru-cache synchronously, for a cached method that is found after start-up, as on a factory's bean. */
function requireLibrary(): Library {
  return process.getBuiltinModule('node:module').createRequire(import.meta.url)('lru-cache') as Library;
}
