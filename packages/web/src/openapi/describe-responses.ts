import { STATUS_CODES } from 'node:http';
import { Readable } from 'node:stream';
import type { PlannedRoute } from '../handling/controllers.js';
import { isJson, parseMediaType } from '../http/media-type.js';
import type { Content, Operation, Response, Schema } from './document-types.js';
import type { RouteSchemas } from './route-schemas.js';
import type { SchemaComponents } from './schema-components.js';
import { describeType, FILE, TEXT } from './type-schemas.js';

const WITHOUT_BODY = [204, 205, 304];
const BINARY_CLASSES = [Uint8Array, ArrayBuffer, Blob, Readable, ReadableStream];

/** RFC 9457's members, and those that the dispatcher adds. */
const PROBLEM: Schema = {
  type: 'object',
  description: 'Why a request failed (RFC 9457).',
  properties: {
    type: { type: 'string', format: 'uri-reference', examples: ['about:blank'] },
    title: TEXT,
    status: { type: 'integer', minimum: 400, maximum: 599 },
    detail: TEXT,
    instance: { type: 'string', description: 'The path of the request.' },
    requestId: { type: 'string', description: 'The id under which a failure of the server was logged.' },
    parameter: { type: 'string', description: 'The parameter that is missing or not valid.' },
    errors: {
      type: 'array',
      items: { type: 'object', properties: { field: TEXT, message: TEXT }, required: ['field', 'message'] },
    },
  } as Record<string, Schema>,
  required: ['type', 'status'],
};

/** The route's own answer, and the problems that the dispatcher answers with in its place. */
export function describeResponses(route: PlannedRoute, schemas: RouteSchemas): Operation['responses'] {
  const { status = 200, arguments: inputs } = route.handler;
  const content = { 'application/problem+json': { schema: schemas.components.add('Problem', PROBLEM) } };
  const responses: Record<string, Response> = {};
  if (route.params.length > 0 || inputs.some(({ source }) => source !== 'other')) {
    responses[400] = { description: 'Something in the request is missing or not valid', content };
  }
  if (route.produces.length > 0) {
    responses[406] = { description: 'The Accept header allows none of the types that are produced', content };
  }
  if (inputs.some(({ format }) => format === 'json') || route.consumes.length > 0) {
    responses[415] = { description: 'The body has a Content-Type that is not taken', content };
  }
  responses[status] = {
    description: STATUS_CODES[status] ?? `Status ${status}`,
    content: WITHOUT_BODY.includes(status) ? undefined : describeResult(route, schemas),
  };
  return { ...responses, default: { description: 'Any other failure', content } };
}

function describeResult({ returns, produces, handler }: PlannedRoute, schemas: RouteSchemas): Content {
  const known = returns ? schemas.ofResult(returns) : schemaOfClass(handler.returnType);
  if (produces.length === 0) return { [usualType(known ?? {}, schemas.components)]: { schema: known ?? {} } };
  return Object.fromEntries(produces.map((type) => [type, { schema: known ?? usualSchema(type) }]));
}

function schemaOfClass(type: unknown): Schema | undefined {
  if (typeof type !== 'function') return undefined;
  if (BINARY_CLASSES.some((binary) => type === binary || type.prototype instanceof binary)) return FILE;
  return describeType(type);
}

/** A string is sent as it is, but a date is a string only once it has been written as JSON. `null` is no body. */
function usualType(schema: Schema, components: SchemaComponents): string {
  const choices = components.choicesOf(schema).filter(({ type }) => type !== 'null');
  if (choices.length === 0) return 'application/json';
  if (choices.every(({ format }) => format === FILE.format)) return 'application/octet-stream';
  return choices.every((choice) => isText(choice) && choice.format !== 'date-time') ? 'text/plain' : 'application/json';
}

/** Valibot gives a literal no `type`, so there the value tells. */
function isText({ type, const: literal, enum: values = [literal] }: Schema): boolean {
  if (type === undefined) return values.every((value) => typeof value === 'string');
  return [type].flat().every((each) => each === 'string' || each === 'null');
}

function usualSchema(type: string): Schema {
  if (isJson(parseMediaType(type))) return {};
  return type.startsWith('text/') ? TEXT : { ...FILE, contentMediaType: type };
}
