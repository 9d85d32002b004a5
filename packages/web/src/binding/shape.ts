import { conversionTo, type Conversion } from '@mini/core';
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { FieldValue } from '../request/fields.js';

/** What text from a request is to become. `any` leaves it as it was sent. */
export type Shape =
  | { readonly kind: 'any' | 'text' | 'file' }
  | { readonly kind: 'value'; readonly conversion: Conversion; readonly isBean?: boolean }
  | { readonly kind: 'list'; readonly item: Shape }
  | ObjectShape;

export interface ObjectShape {
  readonly kind: 'object';
  readonly fields: Map<string, Shape>;
  /** The shape of fields that are not listed. Without one, they are left out. */
  readonly others: Shape | undefined;
  create(): object;
}

export const ANY: Shape = { kind: 'any' };
export const TEXT: Shape = { kind: 'text' };

/** Decides what stands for a value that is not what `expected` describes. */
export type Refuse = (expected: string, value: FieldValue) => unknown;

/** Converts what was sent under one name. Blank text is no number, date or file, and gives `undefined`. */
export function convert(values: readonly FieldValue[], shape: Shape, refuse: Refuse): unknown {
  const first = values[0];
  if (first === undefined) return undefined;
  switch (shape.kind) {
    case 'any':
      return values.length === 1 ? first : [...values];
    case 'text': {
      const file = values.find((value) => typeof value !== 'string');
      return file ? refuse('text', file) : values.length === 1 ? first : (values as string[]).join(',');
    }
    case 'file':
      return values.find((value) => typeof value !== 'string') ?? (first === '' ? undefined : refuse('a file', first));
    case 'value':
      if (typeof first === 'string' && first.trim() === '') return undefined;
      return (
        (typeof first === 'string' ? shape.conversion.parse(first) : undefined) ??
        refuse(shape.conversion.expected, first)
      );
    case 'list':
      if (values.length === 1 && first === '') return [];
      return values.map((value) => convert([value], shape.item, refuse)).filter((item) => item !== undefined);
    case 'object':
      return first === '' ? undefined : refuse('a group of fields', first);
  }
}

interface JsonSchema {
  readonly type?: string | string[];
  readonly items?: JsonSchema;
  readonly properties?: Record<string, JsonSchema>;
  readonly additionalProperties?: JsonSchema | boolean;
  readonly anyOf?: JsonSchema[];
  readonly $ref?: string;
  readonly $defs?: Record<string, JsonSchema>;
}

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
    const choices = node.anyOf?.filter(({ type }) => type !== 'null');
    if (choices) return choices.length === 1 ? shapeOf(choices[0]) : ANY;
    const type = String([node.type].flat().filter((name) => name !== 'null'));
    if (type === 'number' || type === 'integer') return { kind: 'value', conversion: conversionTo(Number)! };
    if (type === 'boolean') return { kind: 'value', conversion: conversionTo(Boolean)! };
    if (type !== 'array' && type !== 'object') return ANY;
    if (objects.has(node)) return objects.get(node)!;
    // What refers to itself finds this in its place.
    objects.set(node, ANY);
    if (type === 'array') return objects.set(node, { kind: 'list', item: shapeOf(node.items) }).get(node)!;
    const others = shapeOf(node.additionalProperties);
    const shape: ObjectShape = { kind: 'object', fields: new Map(), others, create: () => ({}) };
    objects.set(node, shape);
    for (const [name, field] of Object.entries(node.properties ?? {})) shape.fields.set(name, shapeOf(field));
    return shape;
  };
  return (root.type ?? root.anyOf ?? root.$ref) ? shapeOf(root) : undefined;
}
