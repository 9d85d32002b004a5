import { conversionTo } from '@mini/core';
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { ANY, type ObjectShape, type Shape } from './shape.js';

interface JsonSchema {
  readonly type?: string | string[];
  readonly items?: JsonSchema;
  readonly properties?: Record<string, JsonSchema>;
  readonly additionalProperties?: JsonSchema | boolean;
  readonly prefixItems?: JsonSchema[];
  readonly anyOf?: JsonSchema[];
  readonly oneOf?: JsonSchema[];
  readonly allOf?: JsonSchema[];
  readonly required?: string[];
  readonly enum?: unknown[];
  readonly $ref?: string;
  readonly $defs?: Record<string, JsonSchema>;
}

const NUMBER: Shape = { kind: 'value', conversion: conversionTo(Number)! };
const BOOLEAN: Shape = { kind: 'value', conversion: conversionTo(Boolean)! };
/** What JSON has no type for, such as a date, a bigint or a file. */
const UNDESCRIBED: Shape = { kind: 'any' };
/** The same in an optional field, where a blank input means that there is none. */
const OPTIONAL: Shape = { kind: 'any', dropsBlank: true };

/** A form sends only text. A schema that can describe itself as JSON Schema tells which of it is a number or a list. */
export function shapeOfSchema(schema: StandardSchemaV1): Shape | undefined {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1['~standard']>;
  let root: JsonSchema;
  try {
    root = jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } }) ?? {};
  } catch {
    // The standard's way to say that a schema has no such description.
    return undefined;
  }
  const objects = new Map<JsonSchema, Shape>();

  const shapeOf = (node: JsonSchema | boolean | undefined): Shape => {
    if (typeof node !== 'object') return ANY;
    if (node.$ref) return shapeOf(node.$ref === '#' ? root : root.$defs?.[node.$ref.replace('#/$defs/', '')]);
    const choices = (node.anyOf ?? node.oneOf ?? (node.type ? undefined : node.allOf))?.filter(
      ({ type }) => type !== 'null',
    );
    if (choices) return commonShape(choices.map(shapeOf));
    if (!node.type && !node.enum) return UNDESCRIBED;
    const type = String([node.type].flat().filter((name) => name !== 'null'));
    if (type === 'number' || type === 'integer') return NUMBER;
    if (type === 'boolean') return BOOLEAN;
    if (type !== 'array' && type !== 'object') return ANY;
    if (objects.has(node)) return objects.get(node)!;
    // What refers to itself finds this in its place.
    objects.set(node, ANY);
    if (type === 'array') {
      const item = commonShape([...(node.prefixItems ?? []), node.items || []].flat().map(shapeOf));
      return objects.set(node, { kind: 'list', item }).get(node)!;
    }
    const shape = objectShape(shapeOf(node.additionalProperties));
    objects.set(node, shape);
    for (const [name, field] of Object.entries(node.properties ?? {})) {
      const inner = shapeOf(field);
      shape.fields.set(name, inner === UNDESCRIBED && !node.required?.includes(name) ? OPTIONAL : inner);
    }
    return shape;
  };
  const shape = shapeOf(root);
  return shape === UNDESCRIBED ? undefined : shape;
}

/** The shape that suits each of several choices. Where they disagree, or go round in a circle, text stays as sent. */
function commonShape(shapes: readonly Shape[], outer: readonly Shape[] = []): Shape {
  if (new Set(shapes).size <= 1) return shapes[0] ?? ANY;
  if (shapes.some((shape) => outer.includes(shape))) return ANY;
  const within = (inner: readonly Shape[]): Shape => commonShape(inner, [...outer, ...shapes]);
  if (shapes.every((shape) => shape.kind === 'list'))
    return { kind: 'list', item: within(shapes.map(({ item }) => item)) };
  if (!shapes.every((shape) => shape.kind === 'object')) return ANY;
  const merged = objectShape(ANY);
  for (const name of new Set(shapes.flatMap(({ fields }) => [...fields.keys()]))) {
    merged.fields.set(name, within(shapes.flatMap(({ fields }) => fields.get(name) ?? [])));
  }
  return merged;
}

function objectShape(others: Shape): ObjectShape {
  return { kind: 'object', fields: new Map(), others, create: () => ({}) };
}
