import Negotiator from 'negotiator';
import type { IncomingMessage } from 'node:http';
import type { Fields } from '../request/fields.js';
import { headerValues } from '../request/headers.js';
import { HttpError, quote, UnmappedPath } from '../request/http-error.js';
import { includesType, parseMediaType } from '../request/media-type.js';
import type { Condition, Mapping } from './mapping.js';
import type { Variables } from './path-pattern.js';
import type { Candidate } from './route-table.js';

/** The handler that was chosen for a request. */
export interface Match<Handler> {
  readonly handler: Handler;
  readonly variables: Variables;
  /** Which of the route's `produces` the client wants. */
  readonly contentType: string | undefined;
}

const USUAL_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** A mapping for any method still leaves OPTIONS to the router. */
export function takesMethod({ methods }: Mapping, method: string): boolean {
  if (methods.length === 0) return method !== 'OPTIONS';
  return methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

export function allowHeader(candidates: readonly Candidate<unknown>[]): string {
  const methods = candidates.flatMap(({ route }) => (route.methods.length > 0 ? route.methods : USUAL_METHODS));
  return [...new Set([...methods, ...(methods.includes('GET') ? ['HEAD'] : []), 'OPTIONS'])].join(', ');
}

export function hasConditions({ params, headers, consumes, produces }: Mapping): boolean {
  return params.length + headers.length + consumes.length + produces.length > 0;
}

/** Narrows the candidates by each kind of condition. The first kind that leaves none decides the status. */
export function choose<H>(all: readonly Candidate<H>[], request: IncomingMessage, fields?: Fields): Match<H> {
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
    .filter(({ rank }) => rank === left[0]!.rank)
    .flatMap(({ route: { handler, produces }, variables }) =>
      (produces.length > 0 ? produces : [undefined]).map((contentType) => ({ handler, variables, contentType })),
    );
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
