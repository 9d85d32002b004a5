import { defineAnnotation, type Problem } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import { didYouMean } from '../../../../internal/names.js';
import { problem } from '../../../../internal/problems.js';
import { isThenable } from '../../../../internal/type-checks.js';
import type { AdvisedMethod, AspectKind } from '../../kinds/aspect-kind.js';
import { warningOnce } from '../../kinds/warning-once.js';
import { currentTransactions, runWatched, type OpenTransaction } from '../../transactions/transaction-context.js';
import { TransactionWatch } from '../../transactions/transaction-watch.js';
import { CacheManager } from './cache-manager.js';
import { KEY_OPTION, keyOfCall, type CacheKeyFunction } from './keys.js';
import type { NamedCache } from './named-cache.js';
import { CacheStore } from './storage/cache-store.js';
import type { Keys } from './storage/storage.js';

/** The options of `@CacheEvict`. */
export interface CacheEvictOptions {
  /** The `name` of the cache. */
  readonly name: string;
  /**
   * Gives the key to evict: the cached method's argument, an array of its arguments, or the result of its `key`
   * function. Default: this method's arguments.
   */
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
    const caches = CacheManager.of(context);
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
          const warning = alsoCachedWarning(method, caches) ?? unmatchedEvictionWarning(method, caches);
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
  const watch = new TransactionWatch();
  let lastEarly: readonly OpenTransaction[] = [];
  // The method's `afterCommit` work may run before the method has returned, and must not read the old value.
  watch.onAfterCommitWork = () => {
    const current = currentTransactions();
    if (current.length === 0) void cache.evict(keys);
    cache.evictAfterCommit(
      keys,
      current.filter((each) => !lastEarly.includes(each)),
    );
    lastEarly = current;
  };
  const evict = (): void | Promise<void> => {
    cache.evictAfterCommit(keys, transactions);
    // Evict now outside a transaction, or if the method committed its own, which no outer rollback can undo.
    return transactions.length === 0 || watch.hasCommitted || watch.mayHaveCommitted ? cache.evict(keys) : undefined;
  };
  const result = runWatched(watch, method);
  if (!isThenable(result)) {
    void evict();
    return result;
  }
  return Promise.resolve(result).then(
    async (value) => {
      await evict();
      return value;
    },
    async (error: unknown) => {
      if (watch.hasCommitted || watch.mayHaveCommitted || watch.keepsWritesAfter(error)) await evict();
      throw error;
    },
  );
}

/** Warns of a method that evicts and is also cached, which a broad pointcut or a class's decorator easily causes. */
function alsoCachedWarning({ beanName, signature, place }: AdvisedMethod, caches: CacheManager): Problem | undefined {
  const cached = [...caches.declared.values()].flat();
  if (!cached.some((each) => each.beanName === beanName && each.signature === signature)) return undefined;
  const message = `${signature} evicts and is also cached, so a repeated call neither runs nor evicts.`;
  return problem('INVALID_ASPECT', place, message, 'Cache only the methods that read.');
}

/** Warns of an eviction that can match no value. It is no error, since another program may fill the cache. */
function unmatchedEvictionWarning(evicting: AdvisedMethod<Options>, caches: CacheManager): Problem | undefined {
  const { options, place, signature, method } = evicting;
  const cached = caches.declared.get(options.name);
  if (!cached) {
    const remedy = `${didYouMean(options.name, [...caches.declared.keys()])}Give the cached method the same name.`;
    return problem('INVALID_ASPECT', place, `No method is cached under the name "${options.name}".`, remedy);
  }
  if (options.all || options.key) return undefined;
  const { length } = method.parameters;
  if (cached.some((each) => keyTypes(each).length === length)) return undefined;
  const count = length === 1 ? '1 argument' : `${length} arguments`;
  const message = `The arguments of ${signature} are the key to evict, but no method in "${options.name}" is cached by ${count}.`;
  const remedy = 'Give @CacheEvict a key function, such as key: (id) => id, or evict all.';
  return problem('INVALID_ASPECT', place, message, remedy);
}

type KeyedMethod = AdvisedMethod<{ key: unknown }>;

/** Gives a function that turns a call's arguments into the keys to evict, and warns of keys that cannot match. */
function evictionKeys(
  { options: { name, key }, signature }: AdvisedMethod<{ name: string; key: CacheKeyFunction | undefined }>,
  caches: CacheManager,
  warn: (message: string) => void,
): (args: readonly unknown[]) => Keys {
  return (args) => {
    // A factory's bean can join the cache at any time.
    const cached = (caches.declared.get(name) ?? []).map(keyTypes);
    const lengths = cached.map(({ length }) => length);
    let candidateKeys = [args];
    if (key) {
      const identity = key(...args);
      // A list may stand for several arguments, or be the only one.
      candidateKeys = Array.isArray(identity) ? [[identity], identity] : [[identity]];
      const given = Array.isArray(identity) ? identity.length : 1;
      if (identity === undefined && !lengths.includes(0))
        warn(`The key function of ${signature} gave undefined, so the old value may stay. Check what it reads.`);
      if (lengths.length > 0 && lengths.every((length) => length > given))
        warn(
          `The key function of ${signature} gives ${given} of the ${Math.min(...lengths)} arguments that make a key in ` +
            `"${name}", so the values of calls with more stay. Give a list of them all, or evict all.`,
        );
    }
    if (cached.length > 0 && cached.every((types) => candidateKeys.every((values) => hasOtherTypes(types, values))))
      warn(
        `${signature} evicts by text where the methods in "${name}" take a number, or the other way round. ` +
          `1 and '1' are different keys, so the old value may stay. Convert it, as in key: (id) => Number(id).`,
      );
    const longest = Math.max(0, ...lengths);
    const lists = candidateKeys.flatMap((values) => withOptionalArguments(values, longest));
    return lists.map((values) => keyOfCall(values, signature, key !== undefined));
  };
}

const typesByMethod = new WeakMap<KeyedMethod, readonly unknown[]>();

/** The declared type of each value in a cached method's key, or `undefined` where the type is unknown. */
function keyTypes(cached: KeyedMethod): readonly unknown[] {
  if (cached.options.key) return [undefined];
  // Reading `parameters` parses the method's source.
  return getOrCreate(typesByMethod, cached, () => cached.method.parameters.map(({ type }) => type));
}

function hasOtherTypes(types: readonly unknown[], values: readonly unknown[]): boolean {
  return types.some((type, at) => {
    const given = typeof values[at];
    return (type === Number && given === 'string') || (type === String && given === 'number');
  });
}

/** Every way to pass these values, since a caller may omit an optional argument or pass `undefined` for it. */
function withOptionalArguments(values: readonly unknown[], longest: number): unknown[][] {
  const lists: unknown[][] = [];
  const shortest = values.findLastIndex((value) => value !== undefined) + 1;
  for (let length = shortest; length <= Math.max(values.length, longest); length++)
    lists.push(Array.from({ length }, (_, index) => values[index]));
  return lists;
}
