import { defineAnnotation, type Setup } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import { messageOf } from '../../../../internal/problems.js';
import { isObject } from '../../../../internal/type-checks.js';
import { WaitingCalls } from '../../cancellation/waiting-calls.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { warningOnce } from '../../kinds/warning-once.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { CacheManager } from './cache-manager.js';
import { KEY_OPTION, keyOfCall, type CacheKeyFunction } from './keys.js';
import { MethodCache } from './method-cache.js';
import { CacheStore } from './storage/cache-store.js';
import { importLibrary } from './storage/memory.js';

/** The options of `@Cacheable`. */
export interface CacheableOptions {
  /**
   * The cache's name, for `@CacheEvict`. Methods that share it are evicted together, but never share values. Default:
   * the method's signature.
   */
  readonly name?: string;
  /** How long a value is kept, in milliseconds or as text. Default: `'5m'`. */
  readonly ttl?: number | string;
  /** How many of the method's values are kept in memory. Default: 1,000. */
  readonly max?: number;
  /** Default: all of the arguments. */
  readonly key?: CacheKeyFunction;
}

/**
 * Keeps what a method returns, and gives it to later calls with the same arguments. Callers that overlap share one call
 * of the method, and an error is never kept. On a class, it covers each method.
 *
 * @example
 * class Products {
 *   @Cacheable({ name: 'products', ttl: '1m' })
 *   async find(id: number) {}
 * }
 */
export const Cacheable = defineAnnotation<CacheableOptions | undefined>('mini.aop.Cacheable');

interface Options {
  name: string | undefined;
  ttl: number;
  max: number;
  key: CacheKeyFunction | undefined;
}

export const cache: AspectKind<Options> = {
  name: 'cache',
  decorator: Cacheable,
  needs: [{ bean: CacheStore, optional: true }],
  rank: 100,
  answersCalls: true,
  options: {
    name: { type: String, test: (name) => name !== '', expected: 'a name' },
    ttl: { type: 'duration', default: 300_000, test: (ttl) => ttl > 0, expected: 'a duration above 0, such as 5m' },
    max: {
      type: Number,
      default: 1000,
      test: (count) => Number.isSafeInteger(count) && count >= 1,
      expected: 'a whole number, 1 or more',
    },
    key: KEY_OPTION,
  },
  create(context) {
    const { setup } = context;
    const caches = CacheManager.of(context);
    const waiting = new WaitingCalls();
    let needsMemory = false;
    return {
      check(method) {
        const name = method.options.name ?? method.signature;
        getOrCreate(caches.declared, name, () => []).push(method);
        needsMemory ||= hasManyInstances(method.beanName, setup);
        return caches.check(method);
      },
      planned: () => (needsMemory || !caches.isShared ? importLibrary() : undefined),
      ready: () => caches.checkStore(),
      advise({ beanName, signature, options }) {
        const { name = signature, ttl, max, key } = options;
        const warnUncacheable = warningOnce(setup, signature);
        const open = (isPerInstance: boolean): MethodCache =>
          new MethodCache(
            caches.named(name),
            { id: `${beanName}:${signature}`, ttl, max, isPerInstance },
            {
              signature,
              hits: counterOf(setup, 'cacheRequests', { cache: name, signature, result: 'hit' }),
              misses: counterOf(setup, 'cacheRequests', { cache: name, signature, result: 'miss' }),
              wait: (result, signal) => waiting.race(signature, result, signal),
              onUncacheable: (error) =>
                warnUncacheable(
                  `A result of ${signature} is not cached, since ${messageOf(error)}. Return plain data.`,
                ),
            },
          );
        let hasSeveral = hasManyInstances(beanName, setup);
        let values = open(hasSeveral);
        let firstInstance: object | undefined;
        return (call) => {
          const instance = isObject(call.target) ? call.target : undefined;
          if (!hasSeveral) firstInstance ??= instance;
          // Under @mini/aop/register, a class is one bean, and only its calls show that it has several instances.
          if (!hasSeveral && instance && instance !== firstInstance) {
            hasSeveral = true;
            if (caches.isShared) values = open(true);
            setup.logger().warn({ signature }, severalInstances(signature, caches.isShared));
          }
          return values.get(keyOf(call.args, key, signature), instance ?? values, call.proceed);
        };
      },
      closed() {
        waiting.close();
        caches.close();
      },
    };
  },
};

function keyOf(args: readonly unknown[], key: CacheKeyFunction | undefined, signature: string): string {
  if (!key) return keyOfCall(args, signature, false);
  const identity = key(...args);
  // `undefined` most likely comes from a misspelt property, and would give every call the same cached value.
  if (identity === undefined)
    throw new TypeError(`The key function of ${signature} gave undefined. Have it return a value, or null.`);
  return keyOfCall([identity], signature, true);
}

/** Instances of a prototype or request bean may differ in anything, such as their user, so they share no values. */
function hasManyInstances(beanName: string, setup: Setup): boolean {
  return setup.find(beanName).some(({ scope }) => scope !== 'singleton');
}

function severalInstances(signature: string, hasStore: boolean): string {
  const apart = `${signature} is called on several instances, so each has cached values of its own, in memory.`;
  if (!hasStore) return `${apart} To share values, cache a method of a class that has one instance.`;
  return `${apart} Until now the first one used the CacheStore, where it may have got another process's value. Take the method out of the cache if its result depends on the instance.`;
}
