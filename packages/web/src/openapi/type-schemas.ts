import type { StandardSchemaV1 } from '@standard-schema/spec';
import { jsonSchemaOf } from '../../../internal/json-schema.js';
import type { ObjectShape, Shape } from '../binding/shape.js';
import { MultipartFile } from '../request/multipart-file.js';
import type { Schema } from './document-types.js';

/** OpenAPI 3.1 marks a file by `contentMediaType`, and many tools still look for the `format` of 3.0. */
export const FILE: Schema = { type: 'string', format: 'binary', contentMediaType: 'application/octet-stream' };
export const TEXT: Schema = { type: 'string' };
const LIST: Schema = { type: 'array', items: {} };

const BY_TYPE = new Map<unknown, Schema>([
  [String, TEXT],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  // It travels as text, in both directions.
  [BigInt, { type: 'string', pattern: '^-?\\d+$' }],
  [Date, { type: 'string', format: 'date-time' }],
  [URL, { type: 'string', format: 'uri' }],
  [MultipartFile, FILE],
  [Array, LIST],
  [Set, LIST],
  [Map, { type: 'object' }],
]);
const BY_NAME = new Map<unknown, unknown>([
  ['date', Date],
  ['bigint', BigInt],
  ['set', Set],
  ['map', Map],
]);

interface ZodSchema {
  readonly _zod: {
    readonly def: { type: string; catchall?: unknown };
    readonly bag: { Class?: unknown };
    readonly parent?: ZodSchema;
  };
}

interface ZodNode {
  readonly zodSchema: ZodSchema;
  readonly jsonSchema: { additionalProperties?: unknown };
}

interface ValibotNode {
  readonly valibotSchema: { readonly type: string; readonly class?: unknown };
  readonly jsonSchema: object;
}

interface ArktypeNode {
  readonly code: string;
  readonly base: object;
  readonly domain?: string;
  readonly proto?: unknown;
}

/** JSON Schema has no dates, bigints, maps, sets or uploads. Each library has a hook through which they can be described. */
const LIBRARY_OPTIONS = {
  zod: {
    override({ zodSchema, jsonSchema }: ZodNode): void {
      const { type, catchall } = zodSchema._zod.def;
      Object.assign(jsonSchema, withType(jsonSchema, type, zodClassOf(zodSchema)));
      // zod closes an object's output because parsing strips other keys, but a response is never parsed.
      if (type === 'object' && !catchall) delete jsonSchema.additionalProperties;
    },
  },
  valibot: {
    overrideSchema: ({ valibotSchema, jsonSchema }: ValibotNode) =>
      withType(jsonSchema, valibotSchema.type, valibotSchema.class),
  },
  arktype: {
    fallback: ({ code, base, domain, proto }: ArktypeNode) => withType(base, domain ?? code, proto),
  },
};

/** The class in `z.instanceof`. A refinement makes a copy, and only the original knows it. */
function zodClassOf({ _zod: { bag, parent } }: ZodSchema): unknown {
  return bag.Class ?? (parent && zodClassOf(parent));
}

/** Adds what is known of a type, given by its name or its class, to what the library has said. */
function withType(described: object, name: string, type: unknown): object {
  return { ...BY_TYPE.get(BY_NAME.get(name) ?? type), ...described };
}

/** What a schema takes or gives, or `undefined` if it cannot describe itself. */
export function describeSchema(schema: StandardSchemaV1, side: 'input' | 'output'): Schema | undefined {
  return jsonSchemaOf(schema, side, LIBRARY_OPTIONS) as Schema | undefined;
}

/** The schema of a built-in class such as `Number`. */
export function describeType(type: unknown): Schema | undefined {
  return BY_TYPE.get(type);
}

/** What the text for a declared type or a form class looks like. */
export function describeShape(root: Shape): Schema {
  const open = new Set<Shape>();
  const recursive = new Map<Shape, number>();
  const definitions: Record<number, Schema> = {};

  function describe(shape: Shape): Schema {
    if (shape.kind === 'file') return FILE;
    if (shape.kind === 'value') return describeType(shape.type) ?? TEXT;
    if (shape.kind === 'list') return { type: 'array', items: describe(shape.item) };
    return shape.kind === 'object' ? describeObject(shape) : TEXT;
  }

  function describeObject(shape: ObjectShape): Schema {
    if (open.has(shape) && !recursive.has(shape)) recursive.set(shape, recursive.size);
    if (recursive.has(shape)) return { $ref: `#/$defs/${recursive.get(shape)}` };
    open.add(shape);
    const properties = Object.fromEntries(Array.from(shape.fields, ([name, field]) => [name, describe(field)]));
    const schema: Schema = { type: 'object', properties, additionalProperties: shape.others && describe(shape.others) };
    open.delete(shape);
    const id = recursive.get(shape);
    if (id === undefined) return schema;
    definitions[id] = schema;
    return { $ref: `#/$defs/${id}` };
  }

  return { ...describe(root), $defs: definitions };
}
