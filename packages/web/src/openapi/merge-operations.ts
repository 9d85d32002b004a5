import { isDeepStrictEqual } from 'node:util';
import type { Content, Operation, Parameter, RequestBody, Response, Schema } from './document-types.js';

/** OpenAPI has one operation for a path and a method, where routes may also differ by their conditions. */
export function mergeOperations(first: Operation, second: Operation): Operation {
  const summaries = new Set([first.summary, second.summary].filter((summary) => summary !== undefined));
  return {
    tags: [...new Set([...first.tags, ...second.tags])],
    summary: [...summaries].join(' / ') || undefined,
    operationId: first.operationId,
    parameters: mergeParameters(first.parameters, second.parameters),
    requestBody: mergeBodies(first.requestBody, second.requestBody),
    responses: mergeRecords(first.responses, second.responses, mergeResponses),
  };
}

/** Header names are the only ones in which case does not count. */
function parameterKey(parameter: Parameter): string {
  return `${parameter.in} ${parameter.in === 'header' ? parameter.name.toLowerCase() : parameter.name}`;
}

/** A parameter is required only if both routes require it. */
function mergeParameters(first: readonly Parameter[], second: readonly Parameter[]): Parameter[] {
  const merged = new Map([...first, ...second].map((each) => [parameterKey(each), { ...each, required: false }]));
  for (const one of first) {
    const other = second.find((each) => parameterKey(each) === parameterKey(one));
    if (!other) continue;
    const required = one.required && other.required;
    merged.set(parameterKey(one), { ...one, required, schema: either(one.schema, other.schema) });
  }
  return [...merged.values()];
}

function mergeBodies(first: RequestBody | undefined, second: RequestBody | undefined): RequestBody | undefined {
  const content = mergeContent(first?.content, second?.content);
  return content && { required: first?.required === true && second?.required === true, content };
}

function mergeResponses(first: Response, second: Response): Response {
  return { ...first, content: mergeContent(first.content, second.content) };
}

function mergeContent(first: Content | undefined, second: Content | undefined): Content | undefined {
  if (!first || !second) return first ?? second;
  return mergeRecords(first, second, (one, other) => ({ ...other, ...one, schema: either(one.schema, other.schema) }));
}

function mergeRecords<T>(
  first: Readonly<Record<string, T>>,
  second: Readonly<Record<string, T>>,
  merge: (one: T, other: T) => T,
): Record<string, T> {
  const merged = { ...first };
  for (const [key, other] of Object.entries(second)) {
    const one = first[key];
    merged[key] = one === undefined ? other : merge(one, other);
  }
  return merged;
}

function either(first: Schema, second: Schema): Schema {
  return isDeepStrictEqual(first, second) ? first : { anyOf: [first, second] };
}
