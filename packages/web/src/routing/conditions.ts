import Negotiator from 'negotiator';
import type { IncomingMessage } from 'node:http';
import type { Match } from '../exchange/handler-call.js';
import { HttpError, quote, UnmappedPath } from '../http/http-error.js';
import { includesType, parseMediaType } from '../http/media-type.js';
import { headerValues } from '../http/server-request.js';
import type { Fields } from '../request/fields.js';
import type { Condition, Mapping } from './mapping.js';
import type { Candidate } from './route-table.js';

/** What a mapping for any method is listed under. */
export const USUAL_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** A mapping for any method still leaves OPTIONS to the router. */
export function takesMethod({ methods }: Mapping, method: string): boolean {
  if (methods.length === 0) return method !== 'OPTIONS';
  return methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

export function allowHeader(candidates: readonly Candidate[]): string {
  const methods = candidates.flatMap(({ route }) => (route.methods.length > 0 ? route.methods : USUAL_METHODS));
  return [...new Set([...methods, ...(methods.includes('GET') ? ['HEAD'] : []), 'OPTIONS'])].join(', ');
}

export function hasConditions({ params, headers, consumes, produces }: Mapping): boolean {
  return params.length + headers.length + consumes.length + produces.length > 0;
}

export function matchOf({ route, variables }: Candidate, contentType?: string): Match {
  return { handler: route.handler, route: route.pattern.text, variables, contentType };
}

/** Narrows the candidates by each kind of condition. The first kind that leaves none decides the status. */
export function choose(all: readonly Candidate[], request: IncomingMessage, fields?: Fields): Match {
  let left = all;
  const narrow = (holds: (route: Mapping) => boolean, refusal: (routes: Mapping[]) => HttpError): void => {
    const next = left.filter(({ route }) => holds(route));
    if (next.length === 0) throw refusal(left.map(({ route }) => route));
    left = next;
  };
  const { essence } = parseMediaType(request.headers['content-type']);
  const negotiator = new Negotiator({ headers: { accept: request.headers.accept || '*/*' } });

  narrow(
    (route) => consumes(route, essence),
    (routes) => unsupportedType(routes, essence),
  );
  narrow(({ produces }) => produces.length === 0 || bestOf(produces, negotiator) >= 0, notAcceptable);
  narrow(({ params }) => params.every((each) => holds(each, fields?.byName.get(each.name))), unmetParameters);
  narrow(({ headers }) => headers.every((each) => holds(each, headerValues(request, each.name))), unmetHeaders);

  const offers = left
    .filter(({ rank }) => rank === left[0]?.rank)
    .flatMap((candidate) => {
      const { produces } = candidate.route;
      return produces.length > 0 ? produces.map((type) => matchOf(candidate, type)) : [matchOf(candidate)];
    });
  const types = offers.map(({ contentType }) => contentType ?? '*/*');
  return offers[bestOf(types, negotiator)] ?? offers[0]!;
}

/** The index of the type that the client likes best, or -1. */
function bestOf(types: readonly string[], negotiator: Negotiator): number {
  // A client that asks for a charset would otherwise match nothing.
  const offers = types.map((type) => (/charset=/i.test(type) ? type : `${type};charset=utf-8`));
  return offers.indexOf(negotiator.mediaType(offers) ?? '');
}

function consumes({ consumes: ranges }: Mapping, essence: string): boolean {
  const takes = (range: string): boolean =>
    range.startsWith('!') ? !includesType(range.slice(1), essence) : includesType(range, essence);
  return ranges.length === 0 || ranges.some(takes);
}

function holds({ value, isNegated }: Condition, values: readonly unknown[] | undefined): boolean {
  return (values !== undefined && (value === undefined || values[0] === value)) !== isNegated;
}

function unsupportedType(routes: readonly Mapping[], essence: string): HttpError {
  const types = [...new Set(routes.flatMap((route) => route.consumes))];
  const accept = types.filter((type) => !type.startsWith('!')).join(', ');
  const detail = `The Content-Type ${quote(essence)} is not supported here. Send ${types.join(' or ')}.`;
  return new HttpError(415, detail, { headers: accept ? { accept } : {} });
}

function notAcceptable(routes: readonly Mapping[]): HttpError {
  const types = [...new Set(routes.flatMap((route) => route.produces))];
  return new HttpError(406, `The Accept header allows nothing that this path produces: ${types.join(', ')}.`);
}

function unmetParameters(routes: readonly Mapping[]): HttpError {
  const choices = routes.map(({ params }) => params.map(({ text }) => `"${text}"`).join(' and '));
  return new HttpError(400, `The request's parameters must meet ${choices.join(', or ')}.`);
}

/** The conditions are not told, since a header's value may be a secret. */
function unmetHeaders(): HttpError {
  return new UnmappedPath('Nothing is mapped to this path with these headers.');
}
