import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Report } from '../problems/problem.js';
import type { Config } from './configure.js';
import { conversionTo, typeOfExample } from './converters.js';
import type { Property } from './properties-file.js';
import { convertProperty } from './settings.js';
import { relax } from './sources.js';

type Tree = Record<string, unknown>;

const UNSAFE_NAMES = new Set(['__proto__', 'constructor', 'prototype']);

/** Fills an object from the keys under a prefix. Its defaults, or else the schema, say what type each field has. */
export async function bindProperties(
  target: object,
  { prefix, schema }: { prefix: string; schema?: StandardSchemaV1 | undefined },
  config: Config,
  report: Report,
): Promise<void> {
  const { sources, settings } = config;
  const values = target as Tree;
  const shape = (schema && exampleOfSchema(schema)) ?? values;
  const found = new Map<string, { path: string[]; property: Property }>();
  const add = (path: string[], property: Property): void => void found.set(path.join('.'), { path, property });

  for (const key of settings.keysUnder(prefix)) {
    const words = key.split(/[.[\]]+/).filter((word) => word !== '');
    add(pathOfKey(words, shape), sources.find(`${prefix}.${key}`, 'relaxed')!);
  }
  for (const { words, property } of sources.variablesUnder(prefix)) {
    const path = pathOfVariable(words, shape);
    if (!sources.isOption(found.get(path.join('.'))?.property)) add(path, property);
  }

  const refused = new Set<string>();
  for (const [name, { path, property }] of found) {
    const example = path.reduce<unknown>((node, part) => childOf(node, part), shape);
    const conversion = conversionTo(typeOfExample(example)) ?? {
      expected: 'set through the keys under it, since it is a group',
      parse: () => undefined,
    };
    const value = convertProperty(property, conversion, sources, report);
    const near = path[0]! in shape ? '' : didYouMean(path[0]!, Object.keys(shape));
    if (near) {
      const message = `${target.constructor.name} declares no field "${path[0]}".`;
      report.warn({ code: 'UNKNOWN_KEY', place: property.place, message, remedy: near.trim() });
    }
    if (value === undefined) refused.add(name);
    else if (!assign(values, path, value)) {
      const message = `The key cannot be a field of ${target.constructor.name}: its name is reserved, or part of it holds a value.`;
      report.error({ code: 'INVALID_VALUE', place: property.place, message, remedy: 'Rename the key.' });
    }
  }

  const result = await schema?.['~standard'].validate({ ...values });
  if (result && !result.issues) Object.assign(target, result.value);
  for (const issue of result?.issues ?? []) {
    const name = (issue.path ?? []).map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
    if (refused.has(name)) continue;
    report.error({
      code: 'INVALID_VALUE',
      place: found.get(name)?.property.place ?? (name ? `${prefix}.${name}` : prefix),
      message: `The schema of ${target.constructor.name} says: ${sources.mask(issue.message)}`,
      remedy: found.has(name) ? 'Correct the value.' : 'Set the key in a properties file or the environment.',
    });
  }
}

function isTree(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null;
}

function childOf(node: unknown, name: string): unknown {
  if (Array.isArray(node)) return node[0];
  return isTree(node) && Object.hasOwn(node, name) ? node[name] : undefined;
}

function fieldNamed(node: unknown, word: string): string | undefined {
  return isTree(node) ? Object.keys(node).find((name) => relax(name) === relax(word)) : undefined;
}

function camelCase(word: string): string {
  return word.replace(/(?<=[a-z\d])[-_]([a-z])/gi, (_, letter: string) => letter.toUpperCase());
}

function pathOfKey(words: string[], node: unknown): string[] {
  return words.map((word) => {
    // An object that starts empty is a map, whose keys stay as they were written.
    const isMap = isTree(node) && Object.getPrototypeOf(node) === Object.prototype && Object.keys(node).length === 0;
    const name = fieldNamed(node, word) ?? (isMap ? word : camelCase(word));
    node = childOf(node, name);
    return name;
  });
}

/** `POOL_MAX_SIZE` could be `pool.maxSize` or `poolMaxSize`: the fields that exist decide. */
function pathOfVariable(words: string[], node: unknown): string[] {
  for (let count = words.length; count > 0; count--) {
    const name = fieldNamed(node, words.slice(0, count).join(''));
    if (name !== undefined && count === words.length) return [name];
    const child = name === undefined ? undefined : childOf(node, name);
    if (isTree(child)) return [name!, ...pathOfVariable(words.slice(count), child)];
  }
  return [camelCase(words.join('-'))];
}

function assign(tree: Tree, path: string[], value: unknown): boolean {
  if (path.some((name) => UNSAFE_NAMES.has(name))) return false;
  let node = tree;
  for (const [index, name] of path.slice(0, -1).entries()) {
    const child = (node[name] ??= /^\d+$/.test(path[index + 1]!) ? [] : {});
    if (!isTree(child)) return false;
    node = child;
  }
  node[path.at(-1)!] = value;
  return true;
}

/** An example of what the schema takes, where it can describe itself as JSON Schema. */
function exampleOfSchema(schema: StandardSchemaV1): Tree | undefined {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  const exampleOf = (node: unknown): unknown => {
    const { type, items, properties } = (node ?? {}) as Tree;
    if (type === 'number' || type === 'integer') return 0;
    if (type === 'boolean') return false;
    if (type === 'array') return [exampleOf(items)];
    if (type !== 'object') return '';
    return Object.fromEntries(Object.entries(properties ?? {}).map(([name, child]) => [name, exampleOf(child)]));
  };
  try {
    const example = exampleOf(jsonSchema?.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } }));
    return isTree(example) ? example : undefined;
  } catch {
    // The standard has a schema throw when it has no JSON form. It still validates, and then receives text.
    return undefined;
  }
}
