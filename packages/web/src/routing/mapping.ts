import { didYouMean } from '@mini/core';
import { METHODS } from 'node:http';
import { isSchema } from '../../../internal/json-schema.js';
import { DeclarationError, refuseUnknownOptions } from '../declarations/declaration-error.js';
import type { MappingOptions, OneOrMore } from '../declarations/mapping-options.js';
import { parseMediaType } from '../http/media-type.js';
import { PathPattern } from './path-pattern.js';

/** A test on a parameter or a header. */
export interface Condition {
  readonly text: string;
  readonly name: string;
  readonly value: string | undefined;
  readonly isNegated: boolean;
}

/** The requests that one handler takes under one path. An empty list sets no condition. */
export interface Mapping {
  readonly pattern: PathPattern;
  readonly methods: readonly string[];
  readonly params: readonly Condition[];
  readonly headers: readonly Condition[];
  readonly consumes: readonly string[];
  readonly produces: readonly string[];
}

const OPTIONS = ['path', 'method', 'params', 'headers', 'consumes', 'produces', 'args', 'returns', 'summary'];

/** Joins a class's mapping and a method's. Paths are chained, conditions add up, and the method's types win. */
export function combine(outer: MappingOptions, inner: MappingOptions): Mapping[] {
  refuseUnknownOptions('INVALID_MAPPING', { ...outer, ...inner }, OPTIONS);
  const misplaced = (['args', 'returns', 'summary'] as const).find((key) => outer[key] !== undefined);
  if (misplaced) throw invalid(`A class takes no "${misplaced}".`, 'Move that to the mapping of each method.');
  if (inner.returns !== undefined && !isSchema(inner.returns)) {
    throw invalid('Its "returns" is not a Standard Schema.', 'Give one from zod, valibot or arktype.');
  }
  if (typeof (inner.summary ?? '') !== 'string') throw invalid('Its "summary" is not text.', 'Give one line of text.');
  const both = (key: 'method' | 'params' | 'headers'): string[] => [...list(outer[key]), ...list(inner[key])];
  const conditions = {
    methods: [...new Set(both('method').map(toMethod))],
    params: both('params').map(toCondition),
    headers: both('headers')
      .map(toCondition)
      .map((condition) => ({ ...condition, name: condition.name.toLowerCase() })),
    consumes: list(inner.consumes ?? outer.consumes).map(toConsumed),
    produces: list(inner.produces ?? outer.produces).map(toProduced),
  };
  const pathsOf = ({ path }: MappingOptions): string[] => (list(path).length > 0 ? list(path) : ['']);
  const join = (start: string, end: string): string => (end ? `/${start}/${end}` : `/${start}`);
  const paths = pathsOf(outer).flatMap((start) => pathsOf(inner).map((end) => join(start, end).replace(/\/+/g, '/')));
  return [...new Set(paths)].map((path) => ({ ...conditions, pattern: new PathPattern(path) }));
}

/** The conditions besides path and method, as `mini inspect` and errors show them. */
export function describeConditions({ params, headers, consumes, produces }: Mapping): string {
  const texts = (conditions: readonly Condition[]): string[] => conditions.map(({ text }) => text);
  return Object.entries({ params: texts(params), headers: texts(headers), consumes, produces })
    .filter(([, values]) => values.length > 0)
    .map(([key, values]) => ` [${key} ${values.join(', ')}]`)
    .join('');
}

/** One key for each kind of request that a mapping takes. No rule could choose between two mappings that share one. */
export function identitiesOf({ pattern, methods, params, headers, consumes, produces }: Mapping): string[] {
  const tests = [params, headers].map((conditions) =>
    conditions.map(({ name, value, isNegated }) => JSON.stringify([name, value, isNegated])).sort(),
  );
  const orAny = (values: readonly string[]): readonly string[] => (values.length > 0 ? values : ['']);
  return orAny(methods).flatMap((method) =>
    orAny(consumes).flatMap((consumed) =>
      orAny(produces).map((produced) => JSON.stringify([pattern.shape, method, tests, consumed, produced])),
    ),
  );
}

/** Two conditions that no request can meet at once, if there are such. */
export function contradictionIn(conditions: readonly Condition[]): [Condition, Condition] | undefined {
  for (const wanted of conditions.filter(({ isNegated }) => !isNegated)) {
    const rival = conditions.find(({ name, value, isNegated }) => {
      if (name !== wanted.name) return false;
      if (isNegated) return value === undefined || value === wanted.value;
      return value !== undefined && wanted.value !== undefined && value !== wanted.value;
    });
    if (rival) return [wanted, rival];
  }
  return undefined;
}

function list(value: OneOrMore | undefined): string[] {
  const values: unknown[] = [value ?? []].flat();
  if (values.every((each) => typeof each === 'string')) return values;
  throw invalid('A mapping holds something that is not text.', 'Give each option as a string, or a list of strings.');
}

function toMethod(text: string): string {
  const method = text.toUpperCase();
  if (method === 'CONNECT')
    throw invalid('Node gives a CONNECT to no request listener.', "Listen for the server's connect event.");
  if (METHODS.includes(method)) return method;
  throw invalid(`"${text}" is not an HTTP method.`, `${didYouMean(text, METHODS)}Leave it out to take any method.`);
}

function toCondition(text: string): Condition {
  const [, absent, name, operator, value] = /^(!?)([^!=]+)(?:(!?=)(.*))?$/s.exec(text) ?? [];
  if (name === undefined || (absent && operator)) {
    throw invalid(`"${text}" is not a condition.`, 'Write name, !name, name=value or name!=value.');
  }
  return { text, name: name.trim(), value: value?.trim(), isNegated: absent === '!' || operator === '!=' };
}

function toConsumed(text: string): string {
  const { essence } = parseMediaType(text);
  if (/^!?(\*|[\w.+-]+)\/\*?[\w.+-]*$/.test(essence) && !essence.endsWith('/')) return essence;
  throw invalid(`"${text}" is not a media type.`, 'Write one such as application/json or text/*.');
}

function toProduced(text: string): string {
  if (/^[\w.+-]+\/[\w.+-]+( *;[ -~]+)?$/.test(text)) return text;
  throw invalid(`"${text}" is not a type that a response can have.`, 'Write one in full, such as text/csv.');
}

function invalid(message: string, remedy: string): DeclarationError {
  return new DeclarationError('INVALID_MAPPING', message, remedy);
}
