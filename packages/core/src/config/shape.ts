import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { relax } from './sources.js';

export type Tree = Record<string | symbol, unknown>;

/** In the shape of a map, an example of its values. */
const ANY_KEY = Symbol();

/** An example of what a class binds, whose values stand for their types: what the schema says, or else the defaults. */
export function shapeOf(defaults: object, schema: StandardSchemaV1 | undefined): Tree {
  const { jsonSchema } = (schema?.['~standard'] ?? {}) as Partial<StandardJSONSchemaV1.Props>;
  let description: unknown;
  try {
    description = jsonSchema?.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } });
  } catch {
    // The standard has a schema throw when it has no JSON form. It still validates.
  }
  const shape = exampleOf(description, defaults);
  return isTree(shape) ? shape : (defaults as Tree);
}

function exampleOf(description: unknown, fallback: unknown): unknown {
  const { type, items, properties, additionalProperties, anyOf, oneOf } = (description ?? {}) as Tree;
  const alternatives = anyOf ?? oneOf ?? (Array.isArray(type) ? type.map((each: unknown) => ({ type: each })) : []);
  const examples = (alternatives as Tree[])
    .filter((each) => each['type'] !== 'null')
    .map((each) => exampleOf({ items, properties, additionalProperties, ...each }, fallback));
  if (examples.length > 0) return examples.every(isPlain) ? Object.assign({}, ...examples) : textOrFirst(examples);
  if (type === 'string') return '';
  if (type === 'number' || type === 'integer') return 0;
  if (type === 'boolean') return false;
  if (type === 'array') return [exampleOf(items, childOf(fallback, '0'))];
  if (type !== 'object') return fallback;
  const fields = Object.entries(properties ?? {}).map(([name, child]) => [
    name,
    exampleOf(child, childOf(fallback, name)),
  ]);
  const anyKey = exampleOf(additionalProperties, undefined);
  const isMap = !properties && additionalProperties !== undefined;
  return { ...(isTree(fallback) && !isMap ? fallback : {}), ...Object.fromEntries(fields), [ANY_KEY]: anyKey };
}

function textOrFirst(examples: unknown[]): unknown {
  return examples.includes('') ? '' : examples[0];
}

export function isTree(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null;
}

export function isPlain(value: unknown): value is Tree {
  return isTree(value) && Object.getPrototypeOf(value) === Object.prototype;
}

export function isIndex(word: string | undefined): boolean {
  return /^\d+$/.test(word ?? '');
}

export function childOf(node: unknown, name: string): unknown {
  if (Array.isArray(node)) return node[0];
  if (!isTree(node)) return undefined;
  return Object.hasOwn(node, name) ? node[name] : node[ANY_KEY];
}

/** The fields that a key leads through. A part in brackets, and a key of a map, stay as they were written. */
export function pathOfKey(key: string, node: unknown): string[] {
  return [...key.matchAll(/\[([^\]]*)\]|[^.[\]]+/g)].map(([word, inBrackets]) => {
    const isMap = isPlain(node) && Object.keys(node).length === 0;
    const name = inBrackets ?? fieldNamed(node, word) ?? (isMap ? word : camelCase(word));
    node = childOf(node, name);
    return name;
  });
}

/** `POOL_MAX_SIZE` could be `pool.maxSize` or `poolMaxSize`: the fields that exist decide. */
export function pathOfVariable(words: string[], node: unknown): string[] {
  for (let count = words.length; count > 0; count--) {
    const word = words.slice(0, count).join('');
    const name = Array.isArray(node) && count === 1 && isIndex(word) ? word : fieldNamed(node, word);
    if (name !== undefined && count === words.length) return [name];
    const child = name === undefined ? undefined : childOf(node, name);
    if (isTree(child)) return [name!, ...pathOfVariable(words.slice(count), child)];
  }
  return [camelCase(words.join('-'))];
}

function fieldNamed(node: unknown, word: string): string | undefined {
  return isTree(node) ? Object.keys(node).find((name) => relax(name) === relax(word)) : undefined;
}

function camelCase(word: string): string {
  return word.replace(/(?<=[a-z\d])[-_]([a-z])/gi, (_, letter: string) => letter.toUpperCase());
}
