import type { Setup } from '@mini/core';
import type { IncomingMessage } from 'node:http';
import { andThen, firstAnswer, toNativePromise, type MaybePromise } from '../async/maybe-promise.js';
import type { ArgumentPlanner } from '../binding/argument-planner.js';
import { providerOf } from '../declarations/annotated-beans.js';
import type { Exchange } from '../exchange/exchange.js';
import type { Handler, Match } from '../exchange/handler-call.js';
import { HandlerMapping } from '../exchange/handler-mapping.js';
import { requestHandlerOf } from './bean-name-routes.js';

/** Metrics and traces name a request by its route. The path itself would give them a new series for each page. */
const ROUTE = '/**';

/** The function that asks the `HandlerMapping` beans, if there are any. */
export function readHandlerMappings(
  setup: Setup,
  planner: ArgumentPlanner,
): ((exchange: Exchange) => MaybePromise<Match | undefined>) | undefined {
  const mappings = setup.find(HandlerMapping).map((bean) => {
    const instance = providerOf<HandlerMapping>(setup, bean);
    const caller = requestHandlerOf(setup, bean, planner, `The function from ${bean.place}.getHandler()`);
    return (request: IncomingMessage): MaybePromise<Match | undefined> =>
      andThen(toNativePromise(instance().getHandler(request)), (handleRequest) => {
        if (!handleRequest) return undefined;
        if (typeof handleRequest !== 'function') {
          throw new TypeError(`${bean.place}.getHandler() must give a function of (request, response), or nothing.`);
        }
        const handle: Handler['handle'] = (call, next) => {
          call.args = [request, call.exchange.response];
          return caller.invoke(call, next, { handleRequest });
        };
        return { handler: { method: caller.method, handle }, route: ROUTE, variables: new Map() };
      });
  });
  if (mappings.length === 0) return undefined;
  return (exchange) => firstAnswer(mappings, (ask) => ask(exchange.exposeToUserCode().request));
}
