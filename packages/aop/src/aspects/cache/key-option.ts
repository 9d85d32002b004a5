import type { AspectOption } from '../../kinds/aspect-kind.js';
import { cacheKey, UnusableKey } from './cache-key.js';

/** The `key` of `@Cacheable` or `@CacheEvict`, which turns a call's arguments into the data that identifies its value. */
export type CacheKeyFunction = (...args: any[]) => unknown; // oxlint-disable-line typescript/no-explicit-any -- A decorator cannot know the types of its method's parameters.

export const KEY_OPTION: AspectOption<CacheKeyFunction | undefined> = {
  fromCode: (value) => (typeof value === 'function' ? (value as CacheKeyFunction) : undefined),
  expected: 'a function of the arguments, such as (user) => user.id',
};

/** The key of a call's arguments, or of what its `key` function gave. */
export function keyOfCall(values: readonly unknown[], signature: string, hasKeyFunction: boolean): string {
  try {
    return cacheKey(values);
  } catch (error) {
    if (!(error instanceof UnusableKey)) throw error;
    const remedy = hasKeyFunction
      ? 'Have its key function return plain data, such as an id.'
      : 'Pass plain data, or give the decorator a key function, such as key: (user) => user.id.';
    throw new TypeError(`The cache cannot tell calls of ${signature} apart by ${error.message}. ${remedy}`, {
      cause: error,
    });
  }
}
