import { getOrCreate } from '../../../internal/memoize.js';
import { HttpError, quote } from '../http/http-error.js';
import type { FieldValue, Limits } from '../request/fields.js';
import { childField } from './binding-result.js';
import { ANY, convert, type ObjectShape, type Shape } from './shape.js';

/** What was sent for one name, and for the names below it. */
interface Branch {
  values: readonly FieldValue[];
  fields?: Map<string, Branch>;
  /** Under a number in brackets, as it was written: only the shape tells an index from a map's key. */
  items?: Map<string, Branch>;
}

/** Decides what stands for a field's value that is not what `expected` describes. */
type RefuseField = (field: string, expected: string, value: FieldValue) => unknown;

const ANY_OBJECT: ObjectShape = { kind: 'object', fields: new Map(), others: ANY, create: () => ({}) };
const WELL_FORMED = /^[^.[\]]+(\.[^.[\]]+|\[[^[\]]+\])*(\[\])?$/;
const STEP = /\[(-?\d+)\]|\[([^\]]+)\]|[^.[\]]+/g;

/** Arranges fields named `a.b`, `list[0].name`, `map[key]` and `list[]` as a tree, and fills an object from that. */
export class FormTree {
  readonly #root: Branch = { values: [] };
  readonly #limits: Limits;
  readonly #refuse: RefuseField;
  #gaps = 0;

  constructor(limits: Limits, refuse: RefuseField) {
    this.#limits = limits;
    this.#refuse = refuse;
  }

  add(name: string, values: readonly FieldValue[]): void {
    let branch = this.#root;
    for (const { key, isNumber } of this.#stepsOf(name)) {
      const side = isNumber ? 'items' : 'fields';
      branch[side] ??= new Map();
      branch = getOrCreate(branch[side], key, () => ({ values: [] }));
    }
    branch.values = branch.values.concat(values);
  }

  /** Adds JSON as if it had been sent, wherever nothing was. It then gets the form's types, and only the form's fields. */
  addDefaults(json: unknown, branch = this.#root): void {
    const isList = Array.isArray(json);
    if (json === undefined || json === null || branch.values.length > 0 || (isList && branch.items)) return;
    // Empty text stands for an empty list.
    if (typeof json !== 'object' || (isList && json.length === 0)) {
      branch.values = [String(json as string)];
      return;
    }
    const side = isList ? 'items' : 'fields';
    branch[side] ??= new Map();
    for (const [key, item] of Object.entries(json)) {
      this.addDefaults(
        item,
        getOrCreate(branch[side], key, () => ({ values: [] })),
      );
    }
  }

  /** Puts `values` in place of all that was added for a top-level field, however its name was spelt. */
  replace(name: string, values: readonly FieldValue[]): void {
    this.#root.fields ??= new Map();
    this.#root.fields.set(name, { values });
  }

  fill(shape: Shape | undefined): object {
    return this.#fillObject(this.#root, shape?.kind === 'object' ? shape : ANY_OBJECT, '', undefined);
  }

  #stepsOf(name: string): { key: string; isNumber: boolean }[] {
    const { depth } = this.#limits;
    if (name.split(/[.[]/, depth + 1).length > depth)
      throw pastLimit(name, `is nested more than ${depth} deep`, 'depth');
    if (!WELL_FORMED.test(name)) return [{ key: name, isNumber: false }];
    return Array.from(name.matchAll(STEP), ([plain, number, bracketed]) => ({
      key: number ?? bracketed ?? plain,
      isNumber: number !== undefined,
    }));
  }

  #valueOf(branch: Branch, shape: Shape, field: string, current?: unknown): unknown {
    const { kind } = shape;
    if (kind === 'object' && (branch.fields ?? branch.items)) return this.#fillObject(branch, shape, field, current);
    if (kind === 'any' && branch.fields) return this.#fillObject(branch, ANY_OBJECT, field, undefined);
    if (branch.items && (kind === 'list' || kind === 'any')) {
      return this.#fillList(branch.items, kind === 'list' ? shape.item : ANY, field);
    }
    return convert(branch.values, shape, (expected, value) => this.#refuse(field, expected, value));
  }

  #fillObject({ fields = new Map(), items }: Branch, shape: ObjectShape, parent: string, current: unknown): object {
    const target = objectToFill(shape, current as object | undefined) as Record<string, unknown>;
    for (const [name, branch] of [...fields, ...(items ?? [])]) {
      // These would reach, or hide, what every object inherits.
      const inner = shape.fields.get(name) ?? (name in Object.prototype ? undefined : shape.others);
      if (!inner) continue;
      const existing = Object.hasOwn(target, name) ? target[name] : undefined;
      const value = this.#valueOf(branch, inner, childField(parent, name), existing);
      if (value !== undefined) target[name] = value;
    }
    return target;
  }

  #fillList(sent: Map<string, Branch>, item: Shape, field: string): unknown[] {
    const { listIndex } = this.#limits;
    const items = new Map<number, Branch>();
    let length = 0;
    for (const [key, branch] of sent) {
      const index = Number(key);
      if (index < 0 || index > listIndex)
        throw pastLimit(`${field}[${key}]`, `has an index outside 0 to ${listIndex}`, 'list-index');
      items.set(index, branch);
      length = Math.max(length, index + 1);
    }
    // The limit holds for all lists together: each short name could otherwise ask for a long list.
    this.#gaps += length - items.size;
    if (this.#gaps > listIndex) throw pastLimit(field, `takes the skipped items past ${listIndex}`, 'list-index');
    return Array.from({ length }, (_, index) => {
      const branch = items.get(index);
      const value = branch && this.#valueOf(branch, item, childField(field, index));
      return value === undefined && item.kind === 'object' ? item.create() : value;
    });
  }
}

/** An initial value may be a constant that every form shares, and then a copy stands in for it. */
function objectToFill(shape: ObjectShape, initial: object | undefined): object {
  if (!initial) return shape.create();
  if (initial.constructor === Object) return { ...initial };
  return shape.constants?.has(initial) ? Object.assign(shape.create(), initial) : initial;
}

function pastLimit(field: string, fault: string, key: string): HttpError {
  return new HttpError(400, `The field ${quote(field)} ${fault} (web.max-${key}).`);
}
