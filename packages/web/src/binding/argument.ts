import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { MaybePromise } from '../async/maybe-promise.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import type { Shape } from './shape.js';

export type BodyFormat = 'json' | 'text' | 'bytes';

/** What was planned for one parameter of a handler: the way to its argument, and a description of that. */
export interface Argument {
  readonly resolve: (call: HandlerCall) => MaybePromise;
  /** A `param` is a field of the query string or of a form. What the client does not send as a value is `other`. */
  readonly source: 'param' | 'path' | 'header' | 'cookie' | 'body' | 'form' | 'other';
  readonly name?: string;
  /** Missing where the schema decides. */
  readonly required?: boolean;
  /** As the options give it. The default of the parameter itself is not known. */
  readonly default?: unknown;
  /** How a body is read. */
  readonly format?: BodyFormat;
  readonly schema?: StandardSchemaV1;
  /** What text is converted to. */
  readonly shape?: Shape;
}
