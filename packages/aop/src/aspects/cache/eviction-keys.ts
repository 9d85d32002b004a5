import type { AdvisedMethod } from '../../kinds/aspect-kind.js';
import type { Caches } from './caches.js';
import { keyOfCall, type CacheKeyFunction } from './key-option.js';
import type { Keys } from './storage.js';

type KeyedMethod = AdvisedMethod<{ key: unknown }>;

/** Gives the function from a call's arguments to the keys that it evicts. It warns of keys that can match no value. */
export function evictionKeys(
  { options: { name, key }, signature }: AdvisedMethod<{ name: string; key: CacheKeyFunction | undefined }>,
  caches: Caches,
  warn: (message: string) => void,
): (args: readonly unknown[]) => Keys {
  return (args) => {
    // A factory's bean can join the cache at any time.
    const cached = (caches.declared.get(name) ?? []).map(keyTypes);
    const lengths = cached.map(({ length }) => length);
    let readings = [args];
    if (key) {
      const identity = key(...args);
      // A list may stand for several arguments, or be the only one.
      readings = Array.isArray(identity) ? [[identity], identity] : [[identity]];
      const given = Array.isArray(identity) ? identity.length : 1;
      if (identity === undefined && !lengths.includes(0))
        warn(`The key function of ${signature} gave undefined, so the old value may stay. Check what it reads.`);
      if (lengths.length > 0 && lengths.every((length) => length > given))
        warn(
          `The key function of ${signature} gives ${given} of the ${Math.min(...lengths)} arguments that make a key in ` +
            `"${name}", so the values of calls with more stay. Give a list of them all, or evict all.`,
        );
    }
    if (cached.length > 0 && cached.every((types) => readings.every((values) => hasOtherTypes(types, values))))
      warn(
        `${signature} evicts by text where the methods in "${name}" take a number, or the other way round. ` +
          `1 and '1' are different keys, so the old value may stay. Convert it, as in key: (id) => Number(id).`,
      );
    const longest = Math.max(0, ...lengths);
    const lists = readings.flatMap((values) => spellings(values, longest));
    return lists.map((values) => keyOfCall(values, signature, key !== undefined));
  };
}

const typesByMethod = new WeakMap<KeyedMethod, readonly unknown[]>();

/** The emitted type, if any, of each value in the key of a cached method that is given all of its arguments. */
export function keyTypes(cached: KeyedMethod): readonly unknown[] {
  const known = typesByMethod.get(cached);
  if (known) return known;
  // Reading `parameters` parses the method's source.
  const types = cached.options.key ? [undefined] : cached.method.parameters.map(({ type }) => type);
  typesByMethod.set(cached, types);
  return types;
}

function hasOtherTypes(types: readonly unknown[], values: readonly unknown[]): boolean {
  return types.some((type, at) => {
    const given = typeof values[at];
    return (type === Number && given === 'string') || (type === String && given === 'number');
  });
}

/** A caller may leave out an optional argument, or pass `undefined` for it. */
function spellings(values: readonly unknown[], longest: number): unknown[][] {
  const lists: unknown[][] = [];
  const shortest = values.findLastIndex((value) => value !== undefined) + 1;
  for (let length = shortest; length <= Math.max(values.length, longest); length++)
    lists.push(Array.from({ length }, (_, index) => values[index]));
  return lists;
}
