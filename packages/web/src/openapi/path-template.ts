import { getOrCreate } from '../../../internal/memoize.js';
import type { PathPattern } from '../routing/path-pattern.js';
import type { Parameter } from './document-types.js';
import type { Field } from './route-schemas.js';
import { TEXT } from './type-schemas.js';

const PLACEHOLDER = /\{([^}]+)\}|\*\*?|\?/g;

/** A route's path as OpenAPI writes it, where each wildcard is a variable too. */
export class PathTemplate {
  readonly text: string;
  readonly #pattern: PathPattern;
  /** In order, each with the name that the route gives it, if any, and the one that `text` does. */
  readonly #variables: { readonly own: string | undefined; readonly name: string }[] = [];

  /**
   * OpenAPI takes paths that differ only in the names of their variables for one, so the first names that a path is
   * given hold for all its routes. `known` keeps them.
   */
  constructor(pattern: PathPattern, known: Map<string, string[]>) {
    const shape = pattern.template.replace(PLACEHOLDER, '{}');
    const names = getOrCreate(known, shape, () => []);
    this.#pattern = pattern;
    this.text = pattern.template.replace(PLACEHOLDER, (_, own: string | undefined) => {
      const index = this.#variables.length;
      const name = names[index] ?? own ?? `wildcard${index + 1}`;
      names[index] = name;
      this.#variables.push({ own, name });
      return `{${name}}`;
    });
  }

  /** Every variable is a parameter, whether or not it is among the `fields` that the handler takes. */
  parametersFor(fields: readonly Field[]): Parameter[] {
    return this.#variables.map(({ own, name }) => {
      const schema = fields.find((field) => field.name === own)?.schema ?? TEXT;
      const constraint = own === undefined ? undefined : this.#pattern.constraints.get(own);
      const isConstrained = constraint !== undefined && schema.type === 'string' && schema.pattern === undefined;
      return {
        name,
        in: 'path',
        required: true,
        description: schema.description as string | undefined,
        schema: isConstrained ? { ...schema, pattern: `^(?:${constraint})$` } : schema,
      };
    });
  }
}
