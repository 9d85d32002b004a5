/** Stands for a field whose getter was not run, since a getter may do anything. */
export const GETTER = Symbol('getter');

const MAX_LISTED_KEYS = 10_000;
const MAX_LEAVES = 100;
const MAX_LEAF_DEPTH = 6;

/** Descriptions of objects with too many keys. `Object.keys` has no limit, so each such object is listed only once. */
let hugeObjects: WeakMap<object, string> | undefined;

/** An object's keys. If an earlier call found too many, it returns a description of the object in their place. */
export function keysOf(value: object): string[] | string {
  const description = hugeObjects?.get(value);
  if (description !== undefined) return description;
  const keys = Object.keys(value);
  if (keys.length > MAX_LISTED_KEYS) {
    hugeObjects ??= new WeakMap();
    hugeObjects.set(value, `[Object: ${keys.length} keys when first logged]`);
  }
  return keys;
}

export function fieldOf(value: object, key: string): unknown {
  const descriptor = Object.getOwnPropertyDescriptor(value, key);
  return descriptor?.get ? GETTER : descriptor?.value;
}

export function firstOf(items: Iterable<unknown>, count: number): unknown[] {
  const first = [];
  for (const item of items) if (first.push(item) === count) break;
  return first;
}

/** The texts and long numbers in a value, as far as a bounded search finds them. */
export function leavesOf(root: unknown): string[] {
  const leaves: string[] = [];
  let steps = MAX_LEAVES;
  const visit = (value: unknown, depth: number): void => {
    if (typeof value === 'string') leaves.push(value);
    else if ((typeof value === 'number' || typeof value === 'bigint') && value >= 1000) leaves.push(String(value));
    if (typeof value !== 'object' || value === null || depth > MAX_LEAF_DEPTH) return;
    for (const child of childrenOf(value)) {
      if (steps-- <= 0) return;
      visit(child, depth + 1);
    }
  };
  try {
    visit(root, 0);
  } catch {
    // A value that cannot be read, such as a revoked proxy, is still masked. Only its leaves stay unknown.
  }
  return leaves;
}

function childrenOf(value: object): Iterable<unknown> {
  if (Array.isArray(value)) return value;
  if (value instanceof Map) return Map.prototype.values.call(value);
  if (value instanceof Set) return Set.prototype.values.call(value);
  const keys = ArrayBuffer.isView(value) ? [] : keysOf(value);
  return typeof keys === 'string' ? [] : keys.slice(0, MAX_LEAVES).map((key) => fieldOf(value, key));
}
