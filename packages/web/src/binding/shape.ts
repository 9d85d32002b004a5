import type { Conversion } from '@mini/core';
import type { FieldValue } from '../request/fields.js';

/** What text from a request is to become. `any` leaves it as it was sent. */
export type Shape =
  | { readonly kind: 'any'; readonly dropsBlank?: boolean }
  | { readonly kind: 'text' | 'file' }
  | { readonly kind: 'value'; readonly type: unknown; readonly conversion: Conversion; readonly isBean?: boolean }
  | { readonly kind: 'list'; readonly item: Shape }
  | ObjectShape;

export interface ObjectShape {
  readonly kind: 'object';
  readonly fields: Map<string, Shape>;
  /** The shape of fields that are not listed. Without one, they are left out. */
  readonly others: Shape | undefined;
  /** The objects in the forms that start-up made. One that a request's form holds too is shared by all. */
  readonly constants?: WeakSet<object>;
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
      if (values.length > 1) return [...values];
      return shape.dropsBlank && first === '' ? undefined : first;
    case 'text': {
      const file = values.find((value) => typeof value !== 'string');
      if (file) return refuse('text', file);
      return values.length === 1 ? first : (values as string[]).join(',');
    }
    case 'file':
      return values.find((value) => typeof value !== 'string') ?? (first === '' ? undefined : refuse('a file', first));
    case 'value':
      if (typeof first !== 'string') return refuse(shape.conversion.expected, first);
      if (first.trim() === '') return undefined;
      return shape.conversion.parse(first) ?? refuse(shape.conversion.expected, first);
    case 'list':
      if (values.length === 1 && first === '') return [];
      return values.map((value) => convert([value], shape.item, refuse)).filter((item) => item !== undefined);
    case 'object':
      return first === '' ? undefined : refuse('a group of fields', first);
  }
}
