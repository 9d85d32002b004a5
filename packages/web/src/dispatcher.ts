import { Call, type Handler } from './call.js';
import { after, attempt, inTurn, type Eventually } from './eventually.js';
import type { Exchange } from './exchange.js';
import type { ErrorResolver } from './handling/error-resolver.js';
import type { Interceptors } from './handling/interceptors.js';
import type { RequestPath } from './request/request-path.js';
import type { ResultWriter } from './results/result-writer.js';
import type { Router } from './routing/router.js';

interface Parts {
  readonly router: Router<Handler>;
  readonly interceptors: Interceptors;
  readonly results: ResultWriter;
  readonly errors: ErrorResolver;
}

/** Throws where the path has no handler. Any error after that is answered. */
type Dispatch = (exchange: Exchange, path: RequestPath) => Eventually;

/** Spring MVC's request cycle. It only puts the parts in sequence, and waits only where one of them does. */
export function dispatcherOf({ router, interceptors, results, errors }: Parts): Dispatch {
  const steps: readonly ((call: Call) => unknown)[] = [
    (call) => interceptors.preHandle(call),
    (call) => call.handler.bind(call),
    (call) => call.handler.invoke(call),
    (call) => interceptors.postHandle(call),
    (call) => results.write(call),
  ];

  function handle(call: Call): Eventually {
    const answered = attempt<unknown>(
      () => inTurn(steps, (step) => step(call)),
      (error) => errors.resolve(call, error),
    );
    return after(answered, () => interceptors.afterCompletion(call));
  }

  return (exchange, path) => after(router.find(exchange, path), (match) => handle(new Call(exchange, path, match)));
}
