import { channel } from 'node:diagnostics_channel';
import { ROUTE_CHANNEL } from '../../../internal/shared-keys.js';
import { andThen, andThenOrElse, type MaybePromise } from '../async/maybe-promise.js';
import type { Exchange } from '../exchange/exchange.js';
import { HandlerCall, type Match } from '../exchange/handler-call.js';
import type { RequestPath } from '../http/request-path.js';
import type { ResultWriter } from '../results/result-writer.js';
import type { Router } from '../routing/router.js';
import type { ErrorResolver } from './error-resolver.js';
import type { Interceptors } from './interceptors.js';

interface DispatcherDependencies {
  readonly router: Router;
  readonly interceptors: Interceptors;
  readonly results: ResultWriter;
  readonly errors: ErrorResolver;
}

/** Throws where the path has no handler. Any error after that is answered. */
type Dispatch = (exchange: Exchange, path: RequestPath) => MaybePromise;

const routeChannel = channel(ROUTE_CHANNEL);

/** Spring MVC's request cycle. It only puts the parts in sequence, and waits only where one of them does. */
export function createDispatch({ router, interceptors, results, errors }: DispatcherDependencies): Dispatch {
  function handle(call: HandlerCall): MaybePromise {
    const complete = (): MaybePromise => interceptors.afterCompletion(call);
    const fail = (error: unknown): MaybePromise => andThen(errors.resolve(call, error), complete);
    return andThenOrElse(() => invoke(call), complete, fail);
  }

  function invoke(call: HandlerCall): MaybePromise {
    return andThen(interceptors.preHandle(call), (goesOn) => goesOn && call.handler.handle(call, respond));
  }

  function respond(call: HandlerCall): MaybePromise {
    return andThen(interceptors.postHandle(call), () => results.write(call));
  }

  return (exchange, path) =>
    andThen(router.find(exchange, path), (match) => {
      if (exchange.forwards === 0) noteRoute(exchange, match);
      return handle(new HandlerCall(exchange, path, match));
    });
}

function noteRoute(exchange: Exchange, { route }: Match): void {
  exchange.route = route;
  if (routeChannel.hasSubscribers)
    routeChannel.publish({ method: exchange.request.method, route: `${exchange.runtime.contextPath}${route}` });
}
