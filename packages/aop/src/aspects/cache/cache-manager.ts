import { StartupError, type Problem, type Setup } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import { problem } from '../../../../internal/problems.js';
import type { AdvisedMethod, AspectContext } from '../../kinds/aspect-kind.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { NamedCache } from './named-cache.js';
import { CacheStore, StoreConnection } from './storage/cache-store.js';
import { SharedStorage } from './storage/shared.js';

const STORE_TIMEOUT = 'aop.cache-store-timeout';
const STORE_METHODS = ['get', 'set', 'delete'] as const;

const byContext = new WeakMap<AspectContext, CacheManager>();

/** The caches of one context, which caching and evicting share. */
export class CacheManager {
  /** The cached methods that have been checked, by the name of their cache. */
  readonly declared = new Map<string, AdvisedMethod<{ key: unknown }>[]>();
  readonly #setup: Setup;
  readonly #closing: AbortSignal;
  readonly #storeTimeout: number;
  readonly #byName = new Map<string, NamedCache>();
  #connection: StoreConnection | undefined;
  #isStoreChecked = false;

  static of(context: AspectContext): CacheManager {
    return getOrCreate(byContext, context, () => new CacheManager(context));
  }

  private constructor({ setup, closing }: AspectContext) {
    this.#closing = closing;
    this.#setup = setup;
    this.#storeTimeout = setup.settings.get(STORE_TIMEOUT, 'duration') ?? 1000;
    if (this.#storeTimeout === 0) {
      const place = setup.settings.placeOf(STORE_TIMEOUT);
      setup.error(problem('INVALID_VALUE', place, `${STORE_TIMEOUT} must be above 0.`, 'Give a duration such as 1s.'));
    }
  }

  get isShared(): boolean {
    return this.#setup.find(CacheStore).length > 0;
  }

  named(name: string): NamedCache {
    return getOrCreate(this.#byName, name, () => {
      const shared = this.isShared ? new SharedStorage(this.#connect(), name) : undefined;
      return new NamedCache(shared);
    });
  }

  /** The problems that keep a method from using the `CacheStore`. Without a store there are none. */
  check({ method, signature, place }: AdvisedMethod): Problem[] {
    if (!this.isShared) return [];
    if (!this.#setup.primary(CacheStore))
      return [problem('AMBIGUOUS_BEAN', 'CacheStore', 'Several beans provide it.', 'Mark one @Primary().')];
    if (method.isAsync) return [];
    const message = `${signature} is not async, so it cannot wait for the CacheStore.`;
    return [problem('ASYNC_ADVICE', place, message, 'Declare the method async, or leave it out of the cache.')];
  }

  /** Stops start-up if the `CacheStore` bean lacks one of a store's methods. */
  checkStore(): void {
    const fault = this.#faultOfStore();
    if (fault && !this.#isStoreChecked) this.#setup.error(fault);
    this.#isStoreChecked = true;
  }

  close(): void {
    this.#connection?.close();
  }

  #connect(): StoreConnection {
    if (this.#connection) return this.#connection;
    // A cached method may be called during start-up, before `checkStore` has run.
    const fault = this.#faultOfStore();
    if (fault) throw new StartupError([fault]);
    const setup = this.#setup;
    const errors = counterOf(setup, 'cacheStoreErrors');
    const store = this.#store() as CacheStore;
    this.#connection = new StoreConnection(store, this.#storeTimeout, setup.logger(), errors, this.#closing);
    return this.#connection;
  }

  #store(): Partial<CacheStore> | undefined {
    const bean = this.#setup.primary(CacheStore);
    return bean && (this.#setup.get(bean) as Partial<CacheStore> | undefined);
  }

  #faultOfStore(): Problem | undefined {
    const bean = this.#setup.primary(CacheStore);
    if (!bean) return undefined;
    const store = this.#store();
    const missing = STORE_METHODS.filter((name) => typeof store?.[name] !== 'function');
    if (missing.length === 0) return undefined;
    const remedy = 'Provide a Keyv, such as new Keyv(new KeyvRedis(url)).';
    return problem('INVALID_BEAN', bean.place, `It is the CacheStore, but lacks ${missing.join(', ')}.`, remedy);
  }
}
