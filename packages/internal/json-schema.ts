import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

/** The keywords of JSON Schema (2020-12) that tell a value's type. */
export interface JsonSchema {
  readonly type?: string | readonly string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly items?: JsonSchema | boolean;
  readonly prefixItems?: readonly JsonSchema[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly additionalProperties?: JsonSchema | boolean;
  readonly required?: readonly string[];
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly allOf?: readonly JsonSchema[];
  readonly $ref?: string;
  readonly $defs?: Readonly<Record<string, JsonSchema>>;
}

/**
 * The types that a schema takes, with references followed, `null` left out, and the choices of a union merged where
 * they are of one kind. A schema that refers to itself gives an outline that holds itself.
 */
export type Outline =
  /** `unknown` is what JSON has no type for, such as a date, a bigint or a file. */
  | { readonly kind: 'unknown' | 'string' | 'number' | 'boolean' }
  | { readonly kind: 'mixed'; readonly choices: readonly Outline[] }
  | { readonly kind: 'array'; item: Outline }
  | ObjectOutline;

interface ObjectOutline {
  readonly kind: 'object';
  readonly fields: Map<string, Outline>;
  /** The fields that may be absent. */
  readonly optional: Set<string>;
  /** What stands under any other key, if the schema says so, as that of a map does. */
  others: Outline | undefined;
}

/** One type that a schema allows, and the part of the schema that says more about it. */
interface Choice {
  readonly kind: Exclude<Outline['kind'], 'mixed'>;
  readonly node: JsonSchema;
}

/** Without these, each library gives up on a whole schema for one date, `trim` or custom check in it. */
const LENIENT: Readonly<Record<string, Record<string, unknown>>> = {
  zod: { unrepresentable: 'any' },
  valibot: { errorMode: 'ignore' },
  arktype: { fallback: ({ base }: { base: unknown }) => base },
};

const KINDS = ['string', 'number', 'boolean', 'array', 'object'] as const;

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as StandardSchemaV1 | undefined)?.['~standard']?.validate === 'function';
}

/** What a schema takes, or gives, as JSON Schema, if it can describe itself. `options` are for each library by name. */
export function jsonSchemaOf(
  schema: StandardSchemaV1,
  side: 'input' | 'output' = 'input',
  options: Readonly<Record<string, object>> = {},
): JsonSchema | undefined {
  const { vendor, jsonSchema } = schema['~standard'] as StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props>;
  try {
    return jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions: { ...LENIENT[vendor], ...options[vendor] } });
  } catch {
    // Throwing is the standard's way to say that there is no such description. The schema still validates.
    return undefined;
  }
}

/** What a `$ref` such as `#` or `#/$defs/Pet` points to within `root`. */
export function resolveRef(root: JsonSchema, ref: string): JsonSchema | undefined {
  if (ref !== '#' && !ref.startsWith('#/')) return undefined;
  let node: Record<string, unknown> | undefined = root as Record<string, unknown>;
  for (const step of ref.split('/').slice(1)) {
    const key = step.replaceAll('~1', '/').replaceAll('~0', '~');
    // Some libraries percent-encode a name, as the standard asks, and some do not.
    const name: string | undefined = Object.keys(node ?? {}).find((each) => each === key || encodeURI(each) === key);
    node = name === undefined ? undefined : (node?.[name] as typeof node);
  }
  return node;
}

/** Text from a form or a properties file has no types. This tells which of it the schema wants as a number or a list. */
export function outlineOf(schema: StandardSchemaV1): Outline {
  const root = jsonSchemaOf(schema) ?? {};
  const ids = new Map<JsonSchema, number>();
  const outlines = new Map<string, Outline>();

  function keyOf({ kind, node }: Choice): string {
    if (!ids.has(node)) ids.set(node, ids.size);
    return `${kind}${ids.get(node)}`;
  }

  function outlineOfAll(nodes: readonly JsonSchema[]): Outline {
    const seen = new Set<JsonSchema>();
    return merge(nodes.flatMap((node) => choicesIn(node, root, seen)));
  }

  function merge(choices: readonly Choice[]): Outline {
    const kinds = [...new Set(choices.map(({ kind }) => kind))];
    if (kinds.length > 1) {
      return { kind: 'mixed', choices: kinds.map((kind) => merge(choices.filter((each) => each.kind === kind))) };
    }
    const [kind = 'unknown'] = kinds;
    if (kind !== 'array' && kind !== 'object') return { kind };
    const key = choices.map(keyOf).sort().join();
    const nodes = choices.map(({ node }) => node);
    return outlines.get(key) ?? (kind === 'array' ? arrayOutline(nodes, key) : objectOutline(nodes, key));
  }

  // Both of these note their outline before they fill it, so that what refers to itself finds it.
  function arrayOutline(nodes: readonly JsonSchema[], key: string): Outline {
    const outline = { kind: 'array' as const, item: { kind: 'unknown' } as Outline };
    outlines.set(key, outline);
    outline.item = outlineOfAll(nodes.flatMap(({ prefixItems = [], items }) => [...prefixItems, ...schemaIn(items)]));
    return outline;
  }

  function objectOutline(nodes: readonly JsonSchema[], key: string): Outline {
    const outline: ObjectOutline = { kind: 'object', fields: new Map(), optional: new Set(), others: undefined };
    outlines.set(key, outline);
    const fields = new Map<string, JsonSchema[]>();
    for (const { properties = {}, required = [] } of nodes) {
      for (const [name, field] of Object.entries(properties)) {
        fields.set(name, [...(fields.get(name) ?? []), field]);
        if (!required.includes(name)) outline.optional.add(name);
      }
    }
    for (const [name, schemas] of fields) outline.fields.set(name, outlineOfAll(schemas));
    const others = nodes.flatMap(({ additionalProperties }) => schemaIn(additionalProperties));
    if (others.length > 0) outline.others = outlineOfAll(others);
    return outline;
  }

  return outlineOfAll([root]);
}

function choicesIn(node: JsonSchema, root: JsonSchema, seen: Set<JsonSchema>): Choice[] {
  if (seen.has(node)) return [];
  seen.add(node);
  const within = (inner: JsonSchema): Choice[] => choicesIn(inner, root, seen);
  if (node.$ref !== undefined) return within(resolveRef(root, node.$ref) ?? {});
  const union = node.anyOf ?? node.oneOf;
  if (union) return union.flatMap(within);
  const types = typesOf(node);
  if (types.length > 0) return KINDS.filter((kind) => types.includes(kind)).map((kind) => ({ kind, node }));
  // In an intersection, a part that names no type takes nothing away from those that do.
  const parts = (node.allOf ?? []).flatMap(within).filter(({ kind }) => kind !== 'unknown');
  return parts.length > 0 ? parts : [{ kind: 'unknown', node }];
}

/** Valibot gives a literal no `type`, so there the value tells. */
function typesOf(node: JsonSchema): string[] {
  if (node.type !== undefined) return [node.type].flat().map((type) => (type === 'integer' ? 'number' : type));
  const values = node.const === undefined ? (node.enum ?? []) : [node.const];
  return values.map((value) => (value === null ? 'null' : typeof value));
}

/** In place of a schema, `true` allows anything and `false` nothing. */
function schemaIn(node: JsonSchema | boolean | undefined): JsonSchema[] {
  if (node === true) return [{}];
  return node ? [node] : [];
}
