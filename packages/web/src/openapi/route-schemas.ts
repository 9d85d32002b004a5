import { conversionTo } from '@mini/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Fault } from '../../../internal/problems.js';
import type { Argument } from '../binding/argument.js';
import type { Schema } from './document-types.js';
import type { SchemaComponents } from './schema-components.js';
import { describeSchema, describeShape } from './type-schemas.js';

/** One value that a request carries under a name. */
export interface Field {
  readonly name: string;
  readonly required: boolean;
  readonly schema: Schema;
}

/** Turns the schemas and types of one route into schemas of the document. */
export class RouteSchemas {
  readonly components: SchemaComponents;
  readonly warn: (fault: Fault) => void;
  readonly #methodName: string;

  constructor(components: SchemaComponents, methodName: string, warn: (fault: Fault) => void) {
    this.components = components;
    this.#methodName = methodName;
    this.warn = warn;
  }

  /** What an argument takes. Its schema says most, and its type stands in where there is none. */
  ofArgument({ schema, shape }: Argument): Schema {
    const described = (schema && this.#describe(schema, 'input')) ?? (shape && describeShape(shape));
    return this.components.embed(described ?? {}, this.#nameFor('Input'));
  }

  ofResult(schema: StandardSchemaV1): Schema {
    return this.components.embed(this.#describe(schema, 'output') ?? {}, this.#nameFor('Output'));
  }

  /** A parameter, a header, a cookie or a path variable. */
  async fieldOf(argument: Argument): Promise<Field> {
    const schema = this.ofArgument(argument);
    const fallback = defaultOf(argument.default, schema);
    return {
      name: argument.name ?? '',
      required: argument.required ?? (await refusesAbsence(argument.schema)),
      schema: fallback === undefined ? schema : { ...schema, default: fallback },
    };
  }

  /** The fields of a form. A field of one choice of a union is required only if every choice requires it. */
  fieldsOf(form: Schema, outer: readonly Schema[] = []): Field[] {
    const schema = this.components.resolve(form);
    if (outer.includes(schema)) return [];
    const within = (inner: object): Field[] => this.fieldsOf(inner as Schema, [...outer, schema]);
    const own = Object.entries(schema.properties ?? {}).map(([name, field]) => ({
      name,
      required: schema.required?.includes(name) ?? false,
      schema: field as Schema,
    }));
    const choices = (schema.anyOf ?? schema.oneOf ?? []).map(within);
    return [...own, ...(schema.allOf ?? []).flatMap(within), ...unite(choices)];
  }

  #describe(schema: StandardSchemaV1, side: 'input' | 'output'): Schema | undefined {
    const described = describeSchema(schema, side);
    if (described) return described;
    const { vendor } = schema['~standard'];
    this.warn({
      message: `A ${vendor} schema gives no JSON Schema, so the OpenAPI document does not say what it holds.`,
      remedy:
        vendor === 'valibot'
          ? 'Wrap it in toStandardJsonSchema() from @valibot/to-json-schema.'
          : 'Use a version of the library that implements Standard JSON Schema.',
    });
    return undefined;
  }

  #nameFor(side: string): string {
    return this.#methodName.replace(/^./, (first) => first.toUpperCase()) + side;
  }
}

function unite(choices: readonly Field[][]): Field[] {
  const all = choices.flat();
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const fields = all.filter((field) => field.name === name);
    const schemas = [...new Map(fields.map(({ schema }) => [JSON.stringify(schema), schema])).values()];
    return {
      name,
      required: choices.every((choice) => choice.some((field) => field.name === name && field.required)),
      schema: schemas.length === 1 && schemas[0] ? schemas[0] : { anyOf: schemas },
    };
  });
}

/** JSON Schema cannot say that a lone value is optional, so the schema is asked, as a request without it would ask. */
async function refusesAbsence(schema: StandardSchemaV1 | undefined): Promise<boolean> {
  try {
    return (await schema?.['~standard'].validate(undefined))?.issues !== undefined;
  } catch {
    // Such a request would fail too.
    return true;
  }
}

/** A default may be written as text, and may be of a class that JSON lacks. */
function defaultOf(given: unknown, { type, items }: Schema): unknown {
  if (type === 'array' && given !== undefined)
    return [given].flat().map((item) => defaultOf(item, { ...(items as Schema) }));
  if (typeof given === 'bigint' || given instanceof URL) return String(given);
  if (given instanceof Date) return given.toJSON();
  if (typeof given !== 'string') return typeof given === 'object' ? undefined : given;
  if (type === 'number' || type === 'integer') return conversionTo(Number)?.parse(given);
  return type === 'boolean' ? conversionTo(Boolean)?.parse(given) : given;
}
