import type { JsonSchema } from '../../../internal/json-schema.js';

/** JSON Schema 2020-12, which OpenAPI 3.1 takes as it is, with any keyword. */
export type Schema = JsonSchema & { readonly [keyword: string]: unknown };

/** How a field that holds several values is written. */
export interface Style {
  readonly style: 'form' | 'deepObject';
  readonly explode: boolean;
}

export interface Parameter extends Partial<Style> {
  readonly name: string;
  readonly in: 'path' | 'query' | 'header' | 'cookie';
  readonly required: boolean;
  readonly description?: string;
  readonly schema: Schema;
}

export interface MediaType {
  readonly schema: Schema;
  /** How the fields of a form are written, by name. */
  readonly encoding?: Readonly<Record<string, Style>>;
}

/** By media type. */
export type Content = Readonly<Record<string, MediaType>>;

export interface RequestBody {
  readonly required: boolean;
  readonly content: Content;
}

export interface Response {
  readonly description: string;
  readonly content?: Content;
}

/** What one method does on one path. */
export interface Operation {
  readonly tags: readonly string[];
  readonly summary: string | undefined;
  readonly operationId: string;
  readonly parameters: readonly Parameter[];
  readonly requestBody: RequestBody | undefined;
  /** By status, or under `default`. */
  readonly responses: Readonly<Record<string, Response>>;
}
