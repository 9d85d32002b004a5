import { resolveRef } from '../../../internal/json-schema.js';
import type { Schema } from './document-types.js';

const PREFIX = '#/components/schemas/';

/** Only these keywords hold schemas. Under any other, such as `default`, a `$ref` is data. */
const HOLD_SCHEMAS = new Set(
  `items prefixItems contains additionalProperties propertyNames unevaluatedItems unevaluatedProperties
  contentSchema anyOf oneOf allOf not if then else`.split(/\s+/),
);
const HOLD_SCHEMAS_BY_NAME = new Set(['properties', 'patternProperties', 'dependentSchemas']);
/** These make a schema a document of its own, against which references would be resolved. */
const DROPPED = new Set(['$schema', '$id', '$defs']);
/** What zod and valibot call a definition that has no name. */
const GENERATED_NAME = /^(__schema)?\d+$/;

/** The document's `components.schemas`. */
export class SchemaComponents {
  readonly #schemas = new Map<string, Schema>();
  /** What each name was given to, before its references were moved. */
  readonly #sources = new Map<string, string>();

  /**
   * Gives a schema as it can stand inside the document: what it refers to within itself is moved to the components.
   * `fallbackName` is for a definition that has no name of its own.
   */
  embed(root: Schema, fallbackName: string): Schema {
    const move = (ref: string): string => {
      const target = resolveRef(root, ref) as Schema | undefined;
      if (!target) return ref;
      const name = this.#nameFor(nameIn(ref) ?? fallbackName, JSON.stringify(reachableFrom(root, target)));
      if (!this.#schemas.has(name)) {
        // What refers to itself must find the name taken.
        this.#schemas.set(name, {});
        this.#schemas.set(name, mapRefs(target, move));
      }
      return PREFIX + name;
    };
    const isRecursive = reachableFrom(root, root).some((schema) => refsIn(schema).includes('#'));
    return isRecursive ? { $ref: move('#') } : mapRefs(root, move);
  }

  /** Makes a schema a component, and gives a reference to it. */
  add(name: string, schema: Schema): Schema {
    return this.embed({ $ref: `#/$defs/${name}`, $defs: { [name]: schema } }, name);
  }

  /** The schema itself, where the given one only refers to a component. */
  resolve(schema: Schema): Schema {
    const seen = new Set<Schema>();
    let current = schema;
    while (current.$ref?.startsWith(PREFIX) && !seen.has(current)) {
      seen.add(current);
      current = this.#schemas.get(current.$ref.slice(PREFIX.length)) ?? {};
    }
    return current;
  }

  /** The choices of a union, or else the schema alone, each resolved. */
  choicesOf(schema: Schema): Schema[] {
    const { anyOf, oneOf } = this.resolve(schema);
    return (anyOf ?? oneOf ?? [schema]).map((choice) => this.resolve(choice as Schema));
  }

  toJSON(): Record<string, Schema> {
    return Object.fromEntries(this.#schemas);
  }

  /** Equal schemas of one name share a component. One that differs, as output may from input, gets a number. */
  #nameFor(wanted: string, source: string): string {
    const base = wanted.replace(/[^\w.-]/g, '_');
    let name = base;
    for (let number = 2; (this.#sources.get(name) ?? source) !== source; number++) name = `${base}${number}`;
    this.#sources.set(name, source);
    return name;
  }
}

function nameIn(ref: string): string | undefined {
  const name = /^#\/\$defs\/(.+)$/.exec(ref)?.[1];
  return name === undefined || GENERATED_NAME.test(name) ? undefined : name;
}

/** A schema and every definition that it leads to. Two schemas are the same only if all of these are. */
function reachableFrom(root: Schema, start: Schema): Schema[] {
  const found = new Set([start]);
  for (const schema of found) {
    for (const ref of refsIn(schema)) {
      const target = resolveRef(root, ref) as Schema | undefined;
      if (target) found.add(target);
    }
  }
  return Array.from(found, (schema) => mapRefs(schema, (ref) => ref));
}

function refsIn(schema: Schema): string[] {
  const refs: string[] = [];
  mapRefs(schema, (ref) => {
    refs.push(ref);
    return ref;
  });
  return refs;
}

/** Copies a schema, without its definitions and with each reference replaced. */
function mapRefs(schema: Schema, replace: (ref: string) => string): Schema {
  const inner = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(inner);
    return typeof value === 'object' && value !== null ? mapRefs(value as Schema, replace) : value;
  };
  const copy = (keyword: string, value: unknown): unknown => {
    if (keyword === '$ref') return replace(value as string);
    if (HOLD_SCHEMAS.has(keyword)) return inner(value);
    if (!HOLD_SCHEMAS_BY_NAME.has(keyword)) return value;
    return Object.fromEntries(Object.entries(value as object).map(([name, each]) => [name, inner(each)]));
  };
  const kept = Object.entries(schema).filter(([keyword, value]) => !DROPPED.has(keyword) && value !== undefined);
  return Object.fromEntries(kept.map(([keyword, value]) => [keyword, copy(keyword, value)]));
}
