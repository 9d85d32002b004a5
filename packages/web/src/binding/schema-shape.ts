import { conversionTo } from '@mini/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { outlineOf, type Outline } from '../../../internal/json-schema.js';
import { ANY, type Shape } from './shape.js';

/** An optional field of a type that JSON lacks, such as a date or a file: a blank input means that there is none. */
const OPTIONAL: Shape = { kind: 'any', dropsBlank: true };

/** A form sends only text. A schema that can describe itself tells which of it is a number or a list. */
export function shapeOfSchema(schema: StandardSchemaV1): Shape | undefined {
  const outline = outlineOf(schema);
  return outline.kind === 'unknown' ? undefined : shapeOf(outline, new Map());
}

/** An outline may hold itself, so each shape joins `known` before it is filled. */
function shapeOf(outline: Outline, known: Map<Outline, Shape>): Shape {
  if (outline.kind === 'number' || outline.kind === 'boolean') {
    const type = outline.kind === 'number' ? Number : Boolean;
    return { kind: 'value', type, conversion: conversionTo(type)! };
  }
  if (outline.kind === 'array' && !known.has(outline)) {
    const list = { kind: 'list' as const, item: ANY };
    known.set(outline, list);
    list.item = shapeOf(outline.item, known);
  }
  if (outline.kind === 'object' && !known.has(outline)) {
    const object = { kind: 'object' as const, fields: new Map<string, Shape>(), others: ANY, create: () => ({}) };
    known.set(outline, object);
    for (const [name, field] of outline.fields) {
      const dropsBlank = field.kind === 'unknown' && outline.optional.has(name);
      object.fields.set(name, dropsBlank ? OPTIONAL : shapeOf(field, known));
    }
    if (outline.others) object.others = shapeOf(outline.others, known);
  }
  return known.get(outline) ?? ANY;
}
