import { defineAnnotation } from '@mini/core';
import { getOrCreate } from '../../../../internal/memoize.js';
import { messageOf } from '../../../../internal/problems.js';
import { isAsyncFunction, isObject } from '../../../../internal/type-checks.js';
import { WaitingCalls } from '../../cancellation/waiting-calls.js';
import { Invocation } from '../../chain/join-point.js';
import type { AdvisedMethod, AspectKind } from '../../kinds/aspect-kind.js';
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
  /** Keeps a result out of the cache if the function gives `true` for it. `'null'` does for `null` and `undefined`. */
  readonly unless?: ((result: any) => unknown) | 'null'; // oxlint-disable-line typescript/no-explicit-any -- A decorator cannot know the type of its method's result.
  /** Gives each caller a copy of its own, in memory too. From a `CacheStore`, each always gets one. */
  readonly copy?: boolean;
  /**
   * `true` if all instances of the class give the same results, and `false` for values of each instance's own, in
   * memory. Under `@mini/aop/register` with a `CacheStore`, nothing is cached until it is set.
   */
  readonly shared?: boolean;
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
  unless: CacheableOptions['unless'];
  copy: boolean;
  shared: boolean | undefined;
}

const NAMESAKE =
  'is a method of several classes with one name, which the CacheStore cannot tell apart, so its values stay in memory. ' +
  'Give each class a name of its own.';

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
    unless: {
      choices: ['null'],
      fromCode: (value) => (value === 'null' || isSyncFunction(value) ? value : undefined),
      expected: `null ('null' in YAML), or in code a function of the result that is not async`,
    },
    copy: { type: Boolean, default: false },
    shared: { type: Boolean },
  },
  create(context) {
    const { setup, isRegister } = context;
    const caches = CacheManager.of(context);
    const waiting = new WaitingCalls();
    const warned = new Set<string>();
    let needsMemory = false;

    /** Instances of a prototype or request bean may differ in anything, such as their user. */
    function isPerInstance({ beanName, options }: AdvisedMethod<Options>): boolean {
      if (options.shared !== undefined) return !options.shared;
      return !isRegister && setup.find(beanName).some(({ scope }) => scope !== 'singleton');
    }

    function warnOfUnknownSharing({ signature, prefix }: AdvisedMethod): void {
      const key = prefix ? `${prefix}.shared` : `the option "shared" of @Cacheable on ${signature}`;
      if (!warned.has(key)) setup.logger().warn({ signature }, unknownSharing(signature, key));
      warned.add(key);
    }

    /** Whether another class's method would have the same entries in the store, as under `register` one can. */
    function hasNamesake({ beanName, method, signature }: AdvisedMethod): boolean {
      const isNamesake = (other: AdvisedMethod): boolean =>
        other.signature === signature && other.beanName === beanName && other.method !== method;
      return [...caches.declared.values()].some((methods) => methods.some(isNamesake));
    }

    function open({ beanName, signature, options }: AdvisedMethod<Options>, usesStore: boolean): MethodCache {
      const { name = signature, ttl, max, unless, copy } = options;
      const warn = warningOnce(setup, signature);
      return new MethodCache(
        caches.named(name),
        { id: `${beanName}:${signature}`, ttl, max, usesStore },
        {
          signature,
          copy,
          unless: unless === 'null' ? (result) => result === null || result === undefined : unless,
          hits: counterOf(setup, 'cacheRequests', { cache: name, signature, result: 'hit' }),
          misses: counterOf(setup, 'cacheRequests', { cache: name, signature, result: 'miss' }),
          wait: (result, signal) => waiting.race(signature, result, signal),
          onUncacheable: (error) =>
            warn(`A result of ${signature} is not cached, since ${messageOf(error)}. Return plain data.`),
        },
      );
    }

    return {
      check(method) {
        const name = method.options.name ?? method.signature;
        getOrCreate(caches.declared, name, () => []).push(method);
        needsMemory ||= isPerInstance(method);
        return method.options.shared === false ? [] : caches.check(method);
      },
      planned: () => (needsMemory || !caches.isShared ? importLibrary() : undefined),
      ready: () => caches.checkStore(),
      advise(method) {
        const { signature, options } = method;
        const { key, shared } = options;
        if (isRegister && caches.isShared && shared === undefined) {
          warnOfUnknownSharing(method);
          return (call) => call.proceed();
        }
        let hasSeveral = isPerInstance(method);
        const isAmbiguous = caches.isShared && !hasSeveral && hasNamesake(method);
        if (isAmbiguous) setup.logger().warn({ signature }, `${signature} ${NAMESAKE}`);
        let values = open(method, caches.isShared && !hasSeveral && !isAmbiguous);
        let firstInstance: object | undefined;
        return (call) => {
          const target = shared ? undefined : Invocation.instanceOf(call);
          const instance = isObject(target) ? target : undefined;
          if (!hasSeveral) firstInstance ??= instance;
          // Under @mini/aop/register, a class is one bean, and only its calls show that it has several instances.
          if (!hasSeveral && instance && instance !== firstInstance) {
            hasSeveral = true;
            if (caches.isShared) values = open(method, false);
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

function isSyncFunction(value: unknown): value is (result: unknown) => unknown {
  return typeof value === 'function' && !isAsyncFunction(value);
}

function unknownSharing(signature: string, key: string): string {
  return (
    `${signature} is not cached, since the CacheStore would give one instance's values to every other, such as another ` +
    `user's. Set ${key} to true if all instances of the class give the same results, or to false to give each its own.`
  );
}

function severalInstances(signature: string, hasStore: boolean): string {
  const apart = `${signature} is called on several instances, so each has cached values of its own, in memory.`;
  if (!hasStore) return `${apart} If they all give the same results, set the option "shared" to true.`;
  return `${apart} Until now the first one used the CacheStore, where it may have got another process's value. Take the method out of the cache if its result depends on the instance.`;
}
