import type { LRUCache } from 'lru-cache';
import type { Entry, Keys, Lookup, MethodSettings, Storage } from './storage.js';

type Library = { readonly LRUCache: typeof LRUCache };
/** By key and then by owner, so that one eviction reaches every owner's value, and values go with their owner. */
type Entries = LRUCache<string, WeakMap<object, Entry & { readonly expires: number }>>;

let library: Library | undefined;

/** Keeps values in the process. When a method has `max` of them, the one that was used longest ago gives way. */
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

/** Loads the library at start-up, and in the way that a bundler can follow. */
export async function importLibrary(): Promise<void> {
  library ??= await import('lru-cache');
}

/** For a method that is found to be cached only later, as a factory's is, and whose first call cannot wait. */
function requireLibrary(): Library {
  return process.getBuiltinModule('node:module').createRequire(import.meta.url)('lru-cache') as Library;
}
