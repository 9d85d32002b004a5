import type { StandardSchemaV1 } from '@standard-schema/spec';
import { outlineOf, type Outline } from '../../../internal/json-schema.js';
import { relax } from '../../../internal/names.js';

export type Tree = Record<string | symbol, unknown>;

/** In the shape of a map, an example of its values. */
const ANY_KEY = Symbol();

/** An example of what a class binds, whose values stand for their types: what the schema says, or else the defaults. */
export function shapeOf(defaults: object, schema: StandardSchemaV1 | undefined): Tree {
  // Without a copy, the values that are bound first would pass for defaults.
  const copy = Object.setPrototypeOf({ ...defaults }, Object.getPrototypeOf(defaults)) as Tree;
  const shape = schema && exampleOf(outlineOf(schema), copy, new Map());
  return isTree(shape) ? shape : copy;
}

/** `open` holds the examples that are being filled, since an outline may hold itself. */
function exampleOf(outline: Outline, fallback: unknown, open: Map<Outline, Tree | unknown[]>): unknown {
  if (open.has(outline)) return open.get(outline);
  if (outline.kind === 'mixed') {
    const examples = outline.choices.map((choice) => exampleOf(choice, fallback, open));
    return examples.includes('') ? '' : examples[0];
  }
  if (outline.kind === 'array') {
    const list: unknown[] = [];
    list.push(exampleOf(outline.item, childOf(fallback, '0'), new Map(open).set(outline, list)));
    return list;
  }
  if (outline.kind !== 'object') return { string: '', number: 0, boolean: false, unknown: fallback }[outline.kind];
  const isMap = outline.fields.size === 0 && outline.others !== undefined;
  const group: Tree = isTree(fallback) && !isMap ? { ...fallback } : {};
  const inner = new Map(open).set(outline, group);
  for (const [name, field] of outline.fields) group[name] = exampleOf(field, childOf(fallback, name), inner);
  group[ANY_KEY] = outline.others && exampleOf(outline.others, undefined, inner);
  return group;
}

export function isTree(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null;
}

export function isPlain(value: unknown): value is Tree {
  return isTree(value) && Object.getPrototypeOf(value) === Object.prototype;
}

/** Whether its children have names, even where those are numbers. */
export function isGroup(value: unknown): boolean {
  return isPlain(value) || value instanceof Map;
}

export function isIndex(word: string | undefined): boolean {
  return /^\d+$/.test(word ?? '');
}

export function childOf(node: unknown, name: string): unknown {
  if (Array.isArray(node)) return node[0];
  if (node instanceof Set || node instanceof Map) return node.values().next().value;
  if (!isTree(node)) return undefined;
  return Object.hasOwn(node, name) ? node[name] : node[ANY_KEY];
}

/** The fields that a key leads through. A part in brackets, and a key of a map, stay as they were written. */
export function pathOfKey(key: string, node: unknown): string[] {
  return [...key.matchAll(/\[([^\]]*)\]|[^.[\]]+/g)].map(([word, inBrackets]) => {
    const isMap = isGroup(node) && Object.keys(node as Tree).length === 0;
    const name = inBrackets ?? fieldNamed(node, word) ?? (isMap ? word : camelCase(word));
    node = childOf(node, name);
    return name;
  });
}

/** `POOL_MAX_SIZE` could be `pool.maxSize` or `poolMaxSize`: the fields that exist decide. */
export function pathOfVariable(words: string[], node: unknown): string[] {
  for (let count = words.length; count > 0; count--) {
    const word = words.slice(0, count).join('');
    const isItem = (Array.isArray(node) || node instanceof Set) && count === 1 && isIndex(word);
    const name = isItem ? word : fieldNamed(node, word);
    if (name !== undefined && count === words.length) return [name];
    const child = name === undefined ? undefined : childOf(node, name);
    if (name !== undefined && isTree(child)) return [name, ...pathOfVariable(words.slice(count), child)];
  }
  return [camelCase(words.join('-'))];
}

function fieldNamed(node: unknown, word: string): string | undefined {
  return isTree(node) ? Object.keys(node).find((name) => relax(name) === relax(word)) : undefined;
}

function camelCase(word: string): string {
  return word.replace(/(?<=[a-z\d])[-_]([a-z])/gi, (_, letter: string) => letter.toUpperCase());
}
