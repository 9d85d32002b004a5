import type { StandardSchemaV1 } from '@standard-schema/spec';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Report } from '../problems/problem.js';
import { applySchema, insistsOnType, type UntypedField } from './apply-schema.js';
import type { Config } from './configure.js';
import { conversionLike } from './converters.js';
import { FieldWriter, isField } from './field-writer.js';
import type { Property } from './properties-file.js';
import { convertProperty } from './settings.js';
import { childOf, isGroup, isIndex, pathOfKey, pathOfVariable, shapeOf, type Tree } from './shape.js';
import type { Sources } from './sources.js';
import { holdsFalseAsText, tellsType, untypedFalse } from './untyped-false.js';

export interface Binding {
  readonly prefix: string;
  readonly schema: StandardSchemaV1 | undefined;
}

interface Entry {
  readonly path: string[];
  readonly property: Property;
}

const GROUP = { expected: 'set through the keys under it, since it is a group', parse: () => undefined };

/** Fills an object from the keys under a prefix. The schema, or else its defaults, say what type each field has. */
export async function bindProperties(target: object, binding: Binding, config: Config, report: Report): Promise<void> {
  const { prefix, schema } = binding;
  const { sources, mask } = config;
  const owner = target.constructor.name;
  const shape = shapeOf(target, schema);
  const defaults = shapeOf(target, undefined);
  const writer = new FieldWriter(target, shape);
  const places = new Map<string, string>();
  const refused = new Set<string>();
  const untyped = new Map<string, UntypedField>();
  const falseAsText: (Entry & { value: unknown })[] = [];
  for (const { path, property } of entriesFor(target, prefix, shape, sources)) {
    const { place } = property;
    const [field = ''] = path;
    const name = path.join('.');
    const example = path.reduce<unknown>(childOf, shape);
    const conversion = conversionLike(example);
    // YAML gives an empty value for `[]`, and for a group whose keys have all been commented out.
    if (!conversion && property.raw === '') {
      if (Array.isArray(example)) writer.write(path, []);
      continue;
    }
    places.set(name, place);
    const near = field in shape ? '' : didYouMean(field, Object.keys(shape));
    if (near) report.warn(problem('UNKNOWN_KEY', place, `${owner} declares no field "${field}".`, near.trim()));
    const value = convertProperty(property, conversion ?? GROUP, sources, report);
    const obstacle = value === undefined ? undefined : writer.write(path, value);
    if (obstacle) {
      const message = `The key cannot be a field of ${owner}: ${obstacle}.`;
      report.error(problem('INVALID_VALUE', place, message, 'Rename the key.'));
    }
    if (value === undefined || obstacle) refused.add(name);
    else if (example === undefined) untyped.set(name, { text: value as string, set: (to) => writer.write(path, to) });
    if (!obstacle && holdsFalseAsText(value) && !tellsType(path.reduce<unknown>(childOf, defaults))) {
      falseAsText.push({ path, property, value });
    }
  }
  writer.finish();

  for (const { path, property, value } of falseAsText) {
    const name = path.join('.');
    if (schema && (await insistsOnType(target, schema, path, value))) continue;
    const remedy = "Give it a default, such as false or '', or give the class a schema that has one type for it.";
    report.warn(untypedFalse(property.place, `${owner}.${name}`, remedy));
  }

  for (const { name, message } of schema ? await applySchema(target, schema, untyped) : []) {
    if (refused.has(name)) continue;
    const place = places.get(name) ?? places.get(name.slice(0, Math.max(0, name.lastIndexOf('.'))));
    const remedy = place ? 'Correct the value.' : 'Set the key in a properties file or the environment.';
    // A schema may quote a secret, and masking reads every key.
    const says = `The schema of ${owner} ${report.isFlooded ? 'refuses it.' : `says: ${mask(message)}`}`;
    report.error(problem('INVALID_VALUE', place ?? (name ? `${prefix}.${name}` : prefix), says, remedy));
  }
}

/** The properties in effect. As in Spring, a list comes whole from the highest source that has any of it. */
function entriesFor(target: object, prefix: string, shape: Tree, sources: Sources): Entry[] {
  const written = sources.writtenUnder(prefix).flatMap(({ rest, property }) => {
    const inEffect = sources.find(property.key) ?? property;
    // Where a list has replaced it, the items are among the keys themselves.
    return inEffect.items ? [] : [{ path: pathOfKey(rest, shape), property: inEffect }];
  });
  const taken = new Set(written.map(({ property }) => property));
  // The environment is not written for us alone, so a variable that can't be a field is no mistake.
  const variables = sources
    .variablesUnder(prefix)
    .map(({ words, property }) => {
      const list = words.slice(0, -1).join('-');
      const item = sources.find(`${prefix}.${list}`, 'relaxed')?.items?.indexOf(property) ?? -1;
      return { path: item < 0 ? pathOfVariable(words, shape) : pathOfKey(`${list}[${item}]`, shape), property };
    })
    .filter(({ path: [field = ''], property }) => isField(target, field) && !taken.has(property));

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
    (name, at) => isIndex(name) && !isGroup(path.slice(0, at).reduce<unknown>(childOf, shape)),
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
