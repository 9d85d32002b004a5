import type { StandardSchemaV1 } from '@standard-schema/spec';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Report } from '../problems/problem.js';
import type { Config } from './configure.js';
import { conversionTo, typeOfExample } from './converters.js';
import type { Property } from './properties-file.js';
import { convertProperty } from './settings.js';
import { childOf, isIndex, isPlain, isTree, pathOfKey, pathOfVariable, shapeOf, type Tree } from './shape.js';
import type { Sources } from './sources.js';

interface Entry {
  readonly path: string[];
  readonly property: Property;
}

const UNSAFE_NAMES = new Set(['__proto__', 'constructor', 'prototype']);
const GROUP = { expected: 'set through the keys under it, since it is a group', parse: () => undefined };

/** Fills an object from the keys under a prefix. The schema, or else its defaults, say what type each field has. */
export async function bindProperties(
  target: object,
  { prefix, schema }: { prefix: string; schema?: StandardSchemaV1 | undefined },
  { sources }: Config,
  report: Report,
): Promise<void> {
  const owner = target.constructor.name;
  const shape = shapeOf(target, schema);
  const entries = entriesFor(target, prefix, shape, sources);
  const made = new Set<object>();
  const refused = new Set<string>();
  for (const { path, property } of entries) {
    const { place } = property;
    const conversion = conversionTo(typeOfExample(path.reduce<unknown>(childOf, shape))) ?? GROUP;
    const value = convertProperty(property, conversion, sources, report);
    const near = path[0]! in shape ? '' : didYouMean(path[0]!, Object.keys(shape));
    if (near) {
      const message = `${owner} declares no field "${path[0]}".`;
      report.warn({ code: 'UNKNOWN_KEY', place, message, remedy: near.trim() });
    }
    const obstacle = value === undefined ? undefined : assign(target as Tree, path, value, made);
    if (value === undefined || obstacle) refused.add(path.join('.'));
    if (obstacle) {
      const message = `The key cannot be a field of ${owner}: ${obstacle}.`;
      report.error({ code: 'INVALID_VALUE', place, message, remedy: 'Rename the key.' });
    }
  }

  const result = await schema?.['~standard'].validate({ ...target });
  if (result && !result.issues) Object.assign(target, result.value);
  for (const issue of result?.issues ?? []) {
    const name = (issue.path ?? []).map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
    if (refused.has(name)) continue;
    const place = entries.find(({ path }) => path.join('.') === name)?.property.place;
    report.error({
      code: 'INVALID_VALUE',
      place: place ?? (name ? `${prefix}.${name}` : prefix),
      message: `The schema of ${owner} says: ${sources.mask(issue.message)}`,
      remedy: place ? 'Correct the value.' : 'Set the key in a properties file or the environment.',
    });
  }
}

/** The properties in effect. As in Spring, a list comes whole from the highest source that has any of it. */
function entriesFor(target: object, prefix: string, shape: Tree, sources: Sources): Entry[] {
  const written = sources.writtenUnder(prefix).map(({ rest, property }) => ({
    path: pathOfKey(rest, shape),
    property: sources.find(property.key)!,
  }));
  // The environment is not written for us alone, so a variable that can't be a field is no mistake.
  const variables = sources
    .variablesUnder(prefix)
    .map(({ words, property }) => ({ path: pathOfVariable(words, shape), property }))
    .filter(({ path, property }) => isField(target, path[0]!) && !written.some((each) => each.property === property));

  const all = [...written, ...variables]
    .filter(({ path }) => path.length > 0)
    .map((entry) => ({
      ...entry,
      unit: unitOf(entry.path, shape),
      rank: sources.rankOf(entry.property),
      order: itemOrder(entry.path),
    }));
  const highest = new Map<string, number>();
  for (const { unit, rank } of all) highest.set(unit, Math.max(highest.get(unit) ?? 0, rank));
  return all.filter(({ unit, rank }) => rank === highest.get(unit)).sort((a, b) => a.order.localeCompare(b.order));
}

/** What one source gives as a whole: the list that the path leads into, or else the field itself. */
function unitOf(path: string[], shape: Tree): string {
  const item = path.findIndex(
    (name, at) => isIndex(name) && !isPlain(path.slice(0, at).reduce<unknown>(childOf, shape)),
  );
  return JSON.stringify(item < 0 ? path : path.slice(0, item));
}

/** Sorts the items of lists by their numbers, so that a gap shows while they are assigned. */
function itemOrder(path: string[]): string {
  return path
    .filter(isIndex)
    .map((index) => index.padStart(9, '0'))
    .join();
}

/** Not a method, and not a getter without a setter. */
function isField(target: object, name: string): boolean {
  for (let owner: object | null = target; owner; owner = Object.getPrototypeOf(owner)) {
    const found = Object.getOwnPropertyDescriptor(owner, name);
    if (found) return found.set !== undefined || (found.writable === true && typeof found.value !== 'function');
  }
  return true;
}

/** Gives the reason where it can't. A default may be shared, so only the objects in `made` are written to. */
function assign(tree: Tree, path: string[], value: unknown, made: Set<object>): string | undefined {
  if (path.some((name) => UNSAFE_NAMES.has(name))) return 'its name is reserved';
  let node = tree;
  for (const [index, name] of path.entries()) {
    if (Array.isArray(node) && !(isIndex(name) && Number(name) <= node.length))
      return 'the items of a list are numbered from 0, without gaps';
    if (!isPlain(node) && !Array.isArray(node) && !isField(node, name)) return `"${name}" is a method or a getter`;
    if (index === path.length - 1) break;
    let child =
      (Object.hasOwn(node, name) || !isPlain(node) ? node[name] : undefined) ?? (isIndex(path[index + 1]) ? [] : {});
    if (!isTree(child)) return 'part of it holds a value';
    if (!made.has(child)) made.add((child = Array.isArray(child) ? [] : isPlain(child) ? { ...child } : child));
    node = node[name] = child as Tree;
  }
  node[path.at(-1)!] = value;
  return undefined;
}
