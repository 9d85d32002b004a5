import { andThen, type MaybePromise } from '../async/maybe-promise.js';
import type { Exchange } from '../exchange/exchange.js';
import type { Handler, Match } from '../exchange/handler-call.js';
import { HttpError, UnmappedPath } from '../http/http-error.js';
import type { RequestPath } from '../http/request-path.js';
import { addVary } from '../http/vary.js';
import { allowHeader, choose, hasConditions, matchOf, takesMethod } from './conditions.js';
import { RouteTable, type Candidate, type Route } from './route-table.js';

interface RouterOptions {
  readonly hiddenMethod: boolean;
  /** Answers OPTIONS where no route does. */
  readonly optionsHandler: Handler;
  /** Gives way wherever a more specific pattern matches, even for another method. */
  readonly filesHandler: Handler | undefined;
  /** Asks the `HandlerMapping` beans, if there are any. */
  readonly askMappings: ((exchange: Exchange) => MaybePromise<Match | undefined>) | undefined;
}

const HIDDEN_METHODS = ['PUT', 'PATCH', 'DELETE'];

/** Finds the handler for a request, or throws the `HttpError` that says why there is none. */
export class Router {
  readonly #table: RouteTable;
  readonly #options: RouterOptions;

  constructor(routes: readonly Route[], options: RouterOptions) {
    this.#table = new RouteTable(routes);
    this.#options = options;
  }

  find(exchange: Exchange, path: RequestPath): MaybePromise<Match> {
    // A forward reaches a file whatever the method, so that the file can answer a POST.
    const isForward = exchange.forwards > 0;
    const candidates = this.#weighFiles(this.#table.candidatesFor(path), isForward ? 'GET' : exchange.request.method);
    const { askMappings } = this.#options;
    // A mapping reads the request's own URL, so after a forward it would only choose the same handler again.
    if (askMappings && !isForward && candidates.every((each) => this.#isFilesEverywhere(each))) {
      return andThen(askMappings(exchange), (match) => match ?? this.#route(candidates, exchange));
    }
    return this.#route(candidates, exchange);
  }

  #route(candidates: readonly Candidate[], exchange: Exchange): MaybePromise<Match> {
    const best = candidates[0];
    if (!best) throw new UnmappedPath();
    if (exchange.forwards > 0 && best.route.handler === this.#options.filesHandler) return matchOf(best);
    if (!this.#options.hiddenMethod) return this.#chooseAmong(candidates, exchange);
    return andThen(applyHiddenMethod(exchange, candidates), () => this.#chooseAmong(candidates, exchange));
  }

  #chooseAmong(candidates: readonly Candidate[], exchange: Exchange): MaybePromise<Match> {
    const { request, response } = exchange;
    const method = request.method;
    const plain = plainChoice(candidates, method);
    if (plain) return matchOf(plain);

    const allowed = candidates.filter(({ route }) => takesMethod(route, method));
    if (allowed.length === 0) {
      const allow = allowHeader(candidates);
      if (method !== 'OPTIONS')
        throw new HttpError(405, `This path takes ${allow}, not ${method}.`, { headers: { allow } });
      response.setHeader('allow', allow);
      return { handler: this.#options.optionsHandler, route: candidates[0]?.route.pattern.text, variables: new Map() };
    }
    for (const { route } of allowed) {
      if (route.produces.length > 0) addVary(response, 'Accept');
      for (const { name } of route.headers) addVary(response, name);
    }
    const needsFields = allowed.some(({ route }) => route.params.length > 0);
    return andThen(needsFields ? exchange.content.fields() : undefined, (fields) => choose(allowed, request, fields));
  }

  /** Files under `/**` match every path, and must turn neither a 405 into a 404 nor a 404 into a 405. */
  #weighFiles(candidates: Candidate[], method: string): Candidate[] {
    const { filesHandler } = this.#options;
    const files = filesHandler && candidates.find(({ route }) => route.handler === filesHandler);
    if (!files) return candidates;
    const hasRival = candidates.some((other) => other !== files && other.rank <= files.rank);
    const givesWay = hasRival || (this.#isFilesEverywhere(files) && !takesMethod(files.route, method));
    return givesWay ? candidates.filter((other) => other !== files) : candidates;
  }

  #isFilesEverywhere({ route }: Candidate): boolean {
    return route.handler === this.#options.filesHandler && route.pattern.shape === '/**';
  }
}

/** The usual case, which needs no negotiation: no route of the best rank that takes the method has a condition. */
function plainChoice(candidates: readonly Candidate[], method: string): Candidate | undefined {
  let best: Candidate | undefined;
  for (const candidate of candidates) {
    if (best && candidate.rank > best.rank) break;
    if (!takesMethod(candidate.route, method)) continue;
    if (hasConditions(candidate.route)) return undefined;
    best ??= candidate;
  }
  return best;
}

/** Lets an HTML form, which can only POST, name another method in its field `_method`. */
function applyHiddenMethod(exchange: Exchange, candidates: readonly Candidate[]): MaybePromise<void> {
  const { request } = exchange;
  const couldMatter = ({ route }: Candidate): boolean => HIDDEN_METHODS.some((method) => takesMethod(route, method));
  if (request.method !== 'POST' || !candidates.some(couldMatter)) return undefined;
  return andThen(exchange.content.fields(), (fields) => {
    const [named] = fields.byName.get('_method') ?? [];
    if (typeof named === 'string' && HIDDEN_METHODS.includes(named.toUpperCase())) request.method = named.toUpperCase();
  });
}
