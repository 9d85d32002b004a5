import { conversionLike } from './converters.js';
import { childOf, isGroup, isIndex, isPlain, isTree, type Tree } from './shape.js';

const UNSAFE_NAMES = new Set(['__proto__', 'constructor', 'prototype']);

/** Writes values into an object by their paths. A default may be shared, so what lies on a path is copied first. */
export class FieldWriter {
  readonly #target: Tree;
  readonly #shape: Tree;
  readonly #copies = new Set<object>();
  /** While it is filled, a `Set` is an array and a `Map` an object. These turn them back, outermost first. */
  readonly #restorers: (() => void)[] = [];

  constructor(target: object, shape: Tree) {
    this.#target = target as Tree;
    this.#shape = shape;
  }

  /** Gives the reason where it can't. */
  write(path: string[], value: unknown): string | undefined {
    if (path.some((name) => UNSAFE_NAMES.has(name))) return 'its name is reserved';
    let node = this.#target;
    let example: unknown = this.#shape;
    for (const [index, name] of path.entries()) {
      if (Array.isArray(node) && !(isIndex(name) && Number(name) <= node.length))
        return 'the items of a list are numbered from 0, without gaps';
      if (!isPlain(node) && !Array.isArray(node) && !isField(node, name)) return `"${name}" is a method or a getter`;
      if (index === path.length - 1) {
        node[name] = value;
        break;
      }
      example = childOf(example, name);
      const present = Object.hasOwn(node, name) || !isPlain(node) ? node[name] : undefined;
      const child = present ?? (isIndex(path[index + 1]) && !isGroup(example) ? [] : {});
      if (!isTree(child)) return 'part of it holds a value';
      node = this.#copies.has(child) ? child : this.#copy(node, name, child, example);
    }
    return undefined;
  }

  finish(): void {
    for (const restore of this.#restorers.splice(0).toReversed()) restore();
  }

  #copy(parent: Tree, name: string, original: Tree, example: unknown): Tree {
    const copy = copyOf(original);
    this.#copies.add(copy);
    parent[name] = copy;
    if (example instanceof Set || example instanceof Map) {
      this.#restorers.push(() => {
        parent[name] = example instanceof Set ? new Set(Object.values(copy)) : mapLike(example, copy);
      });
    }
    return copy;
  }
}

/** Not a method, and not a getter without a setter. */
export function isField(target: object, name: string): boolean {
  for (let owner: object | null = target; owner; owner = Object.getPrototypeOf(owner)) {
    const found = Object.getOwnPropertyDescriptor(owner, name);
    if (found) return found.set !== undefined || (found.writable === true && typeof found.value !== 'function');
  }
  return true;
}

/** A list starts again, since it comes whole from one source. An instance of a class cannot be copied. */
function copyOf(original: Tree): Tree {
  if (Array.isArray(original) || original instanceof Set) return [] as unknown as Tree;
  if (original instanceof Map) return Object.fromEntries(original);
  return isPlain(original) ? { ...original } : original;
}

function mapLike(example: Map<unknown, unknown>, values: Tree): Map<unknown, unknown> {
  const conversion = conversionLike(example.keys().next().value);
  return new Map(Object.entries(values).map(([key, value]) => [conversion?.parse(key) ?? key, value]));
}
