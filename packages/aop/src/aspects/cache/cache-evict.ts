import { defineAnnotation, type Problem } from '@mini/core';
import { isThenable } from '../../../../internal/classes.js';
import { didYouMean } from '../../../../internal/names.js';
import { problem } from '../../../../internal/problems.js';
import type { AdvisedMethod, AspectKind } from '../../kinds/aspect-kind.js';
import { warningOnce } from '../../kinds/warning-once.js';
import { currentTransactions, TransactionWatch } from '../../transactions/transaction-context.js';
import { CacheStore } from './cache-store.js';
import { Caches } from './caches.js';
import { evictionKeys, keyTypes } from './eviction-keys.js';
import { KEY_OPTION, type CacheKeyFunction } from './key-option.js';
import type { NamedCache } from './named-cache.js';
import type { Keys } from './storage.js';

/** The options of `@CacheEvict`. */
export interface CacheEvictOptions {
  /** The `name` of the cache. */
  readonly name: string;
  /** Gives the cached method's key: its one argument, a list of its several, or what its own `key` gives. Default: this method's arguments. */
  readonly key?: CacheKeyFunction;
  /** Evicts every value of the cache. */
  readonly all?: boolean;
}

/**
 * Removes cached values once the method has succeeded, and in a transaction once that has committed. A method may have several.
 *
 * @example
 * class Products {
 *   @CacheEvict({ name: 'products', key: (product) => product.id })
 *   async save(product: Product) {}
 * }
 */
export const CacheEvict = defineAnnotation<CacheEvictOptions>('mini.aop.CacheEvict');

interface Options {
  name: string;
  key: CacheKeyFunction | undefined;
  all: boolean;
}

export const cacheEvict: AspectKind<Options> = {
  name: 'cache-evict',
  decorator: CacheEvict,
  repeatable: true,
  needs: [{ bean: CacheStore, optional: true }],
  rank: 200,
  options: {
    name: { type: String, required: true, test: (name) => name !== '', expected: 'a name' },
    key: KEY_OPTION,
    all: { type: Boolean, default: false },
  },
  create(context) {
    const caches = Caches.of(context);
    const checked: AdvisedMethod<Options>[] = [];
    return {
      check(method) {
        checked.push(method);
        const { options, place } = method;
        if (!options.all || !options.key) return caches.check(method);
        return [problem('INVALID_VALUE', place, 'It has both "key" and "all".', 'Remove one of them.')];
      },
      planned() {
        for (const method of checked) {
          const warning = isCachedItself(method, caches) ?? missesItsCache(method, caches);
          if (warning) context.setup.warn(warning);
        }
      },
      ready: () => caches.checkStore(),
      advise(method) {
        const { name, all } = method.options;
        const cache = caches.named(name);
        if (all) return (call) => evictAfter(call.proceed, cache, 'all');
        const keysOf = evictionKeys(method, caches, warningOnce(context.setup, method.signature));
        // The keys are made first, so that an argument which cannot be one is refused before anything has changed.
        return (call) => evictAfter(call.proceed, cache, keysOf(call.args));
      },
      closed: () => caches.close(),
    };
  },
};

function evictAfter(method: () => unknown, cache: NamedCache, keys: Keys): unknown {
  const transactions = currentTransactions();
  const watch = transactions.length > 0 ? new TransactionWatch() : undefined;
  const evict = (): void | Promise<void> => {
    cache.evictAfterCommit(keys, transactions);
    // What the method committed in a transaction of its own stands, whatever becomes of its caller's.
    return !watch || watch.hasCommitted ? cache.evict(keys) : undefined;
  };
  const result = watch ? watch.enter(method) : method();
  if (!isThenable(result)) {
    void evict();
    return result;
  }
  return Promise.resolve(result).then(async (value) => {
    await evict();
    return value;
  });
}

/** A pointcut or a class's decorator easily takes in the method that writes. */
function isCachedItself({ beanName, signature, place }: AdvisedMethod, caches: Caches): Problem | undefined {
  const cached = [...caches.declared.values()].flat();
  if (!cached.some((each) => each.beanName === beanName && each.signature === signature)) return undefined;
  const message = `${signature} evicts and is also cached, so a repeated call neither runs nor evicts.`;
  return problem('INVALID_ASPECT', place, message, 'Cache only the methods that read.');
}

/** A mistake here shows only as stale values. It is a warning, since a factory's bean or another program may fill the cache. */
function missesItsCache(evicting: AdvisedMethod<Options>, caches: Caches): Problem | undefined {
  const { options, place, signature, method } = evicting;
  const cached = caches.declared.get(options.name);
  if (!cached) {
    const remedy = `${didYouMean(options.name, [...caches.declared.keys()])}Give the cached method the same name.`;
    return problem('INVALID_ASPECT', place, `No method is cached under the name "${options.name}".`, remedy);
  }
  if (options.all || options.key) return undefined;
  const { length } = method.parameters;
  if (cached.some((each) => keyTypes(each).length === length)) return undefined;
  return problem(
    'INVALID_ASPECT',
    place,
    `The arguments of ${signature} are the key to evict, but no method in "${options.name}" is cached by ${length === 1 ? '1 argument' : `${length} arguments`}.`,
    'Give @CacheEvict a key function, such as key: (id) => id, or evict all.',
  );
}
