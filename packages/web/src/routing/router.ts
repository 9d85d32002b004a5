import { after, type Eventually } from '../eventually.js';
import type { Exchange } from '../exchange.js';
import { HttpError, UnmappedPath } from '../request/http-error.js';
import type { RequestPath } from '../request/request-path.js';
import { allowHeader, choose, hasConditions, takesMethod, type Match } from './conditions.js';
import { RouteTable, type Candidate, type Route } from './route-table.js';

interface RouterOptions<Handler> {
  readonly hiddenMethod: boolean;
  /** Answers OPTIONS where no route does. */
  readonly optionsHandler: Handler;
  /** Gives way wherever a more specific pattern matches, even for another method. */
  readonly filesHandler: Handler | undefined;
}

const HIDDEN_METHODS = ['PUT', 'PATCH', 'DELETE'];

/** Finds the handler for a request, or throws the `HttpError` that says why there is none. */
export class Router<Handler> {
  readonly #table: RouteTable<Handler>;
  readonly #options: RouterOptions<Handler>;

  constructor(routes: readonly Route<Handler>[], options: RouterOptions<Handler>) {
    this.#table = new RouteTable(routes);
    this.#options = options;
  }

  find(exchange: Exchange, path: RequestPath): Eventually<Match<Handler>> {
    // A forward reaches a file whatever the method, so that the file can answer a POST.
    const isForward = exchange.forwards > 0;
    const candidates = this.#weighFiles(this.#table.candidatesFor(path), isForward ? 'GET' : exchange.request.method!);
    if (candidates.length === 0) throw new UnmappedPath();
    const { route, variables } = candidates[0]!;
    if (isForward && route.handler === this.#options.filesHandler)
      return { handler: route.handler, variables, contentType: undefined };
    if (!this.#options.hiddenMethod) return this.#chooseAmong(candidates, exchange);
    return after(applyHiddenMethod(exchange, candidates), () => this.#chooseAmong(candidates, exchange));
  }

  #chooseAmong(candidates: readonly Candidate<Handler>[], exchange: Exchange): Eventually<Match<Handler>> {
    const { request, response } = exchange;
    const method = request.method!;
    const plain = plainChoice(candidates, method);
    if (plain) return { handler: plain.route.handler, variables: plain.variables, contentType: undefined };

    const allowed = candidates.filter(({ route }) => takesMethod(route, method));
    if (allowed.length === 0) {
      const allow = allowHeader(candidates);
      if (method !== 'OPTIONS')
        throw new HttpError(405, `This path takes ${allow}, not ${method}.`, { headers: { allow } });
      response.setHeader('allow', allow);
      return { handler: this.#options.optionsHandler, variables: new Map(), contentType: undefined };
    }
    if (allowed.some(({ route }) => route.produces.length > 0)) response.appendHeader('vary', 'Accept');
    const needsFields = allowed.some(({ route }) => route.params.length > 0);
    return after(needsFields ? exchange.content.fields() : undefined, (fields) => choose(allowed, request, fields));
  }

  /** Files under `/**` match every path, and must turn neither a 405 into a 404 nor a 404 into a 405. */
  #weighFiles(candidates: Candidate<Handler>[], method: string): Candidate<Handler>[] {
    const { filesHandler } = this.#options;
    const files = filesHandler && candidates.find(({ route }) => route.handler === filesHandler);
    if (!files) return candidates;
    const hasRival = candidates.some((other) => other !== files && other.rank <= files.rank);
    const isEverywhere = files.route.pattern.shape === '/**';
    const givesWay = hasRival || (isEverywhere && !takesMethod(files.route, method));
    return givesWay ? candidates.filter((other) => other !== files) : candidates;
  }
}

/** The usual case, which needs no negotiation: no route of the best rank that takes the method has a condition. */
function plainChoice<H>(candidates: readonly Candidate<H>[], method: string): Candidate<H> | undefined {
  let best: Candidate<H> | undefined;
  for (const candidate of candidates) {
    if (best && candidate.rank > best.rank) break;
    if (!takesMethod(candidate.route, method)) continue;
    if (hasConditions(candidate.route)) return undefined;
    best ??= candidate;
  }
  return best;
}

/** Lets an HTML form, which can only POST, name another method in its field `_method`. */
function applyHiddenMethod(exchange: Exchange, candidates: readonly Candidate<unknown>[]): Eventually<void> {
  const { request } = exchange;
  const couldMatter = ({ route }: Candidate<unknown>): boolean =>
    HIDDEN_METHODS.some((method) => takesMethod(route, method));
  if (request.method !== 'POST' || !candidates.some(couldMatter)) return undefined;
  return after(exchange.content.fields(), (fields) => {
    const [named] = fields.byName.get('_method') ?? [];
    if (typeof named === 'string' && HIDDEN_METHODS.includes(named.toUpperCase())) request.method = named.toUpperCase();
  });
}
