import type { Class, Decorator } from '@mini/core';
import type { StandardSchemaV1 } from '@standard-schema/spec';

/** A text, or a list of them. */
export type OneOrMore = string | readonly string[];

/** What a handler's parameters take, in order: what `RequestParam(…)` and its siblings return, or a type. */
export type ArgumentList = readonly (Decorator | Class | BigIntConstructor)[];

/** Which requests a handler takes. */
export interface MappingOptions {
  readonly path?: OneOrMore;
  /** Default: any. */
  readonly method?: OneOrMore;
  /** Each must hold: `name`, `!name`, `name=value` or `name!=value`. */
  readonly params?: OneOrMore;
  /** Written as `params` are. */
  readonly headers?: OneOrMore;
  /** The `Content-Type` must be one of these: `application/json`, `text/*`, `!text/html`. */
  readonly consumes?: OneOrMore;
  /** `Accept` must allow one of these, which becomes the response's `Content-Type`. */
  readonly produces?: OneOrMore;
  /** In place of parameter decorators and emitted types. */
  readonly args?: ArgumentList;
  /** The schema of the response's body, for the OpenAPI description alone: nothing is checked against it. */
  readonly returns?: StandardSchemaV1;
  /** A line of text for the OpenAPI description. */
  readonly summary?: string;
}
