import { Call, type Handler } from './call.js';
import { after, attempt, inTurn, type Eventually } from './eventually.js';
import type { Exchange } from './exchange.js';
import type { ErrorResolver } from './handling/error-resolver.js';
import { InterceptorChain, type MappedInterceptor } from './handling/interceptors.js';
import type { RequestPath } from './request/request-path.js';
import type { ResultWriter } from './results/result-writer.js';
import type { Match } from './routing/conditions.js';
import type { Router } from './routing/router.js';

interface Parts {
  readonly router: Router<Handler>;
  readonly interceptors: readonly MappedInterceptor[];
  readonly results: ResultWriter;
  readonly errors: ErrorResolver;
}

/** Spring MVC's request cycle. It only puts the parts in sequence, and waits only where one of them does. */
export class Dispatcher {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Throws where the path has no handler. Errors after that are answered. */
  dispatch(exchange: Exchange, path: RequestPath): Eventually {
    return after(this.#parts.router.find(exchange, path), (match) => this.#handle(exchange, path, match));
  }

  #handle(exchange: Exchange, path: RequestPath, { handler, variables, contentType }: Match<Handler>): Eventually {
    const { interceptors, results, errors } = this.#parts;
    const call = new Call(exchange, path, variables, contentType);
    const chain = new InterceptorChain(interceptors, call, handler.method);
    const steps = [
      () => chain.preHandle(),
      () => handler.bind(call),
      () => handler.invoke(call),
      () => chain.postHandle(),
      () => results.write(call),
    ];
    const answered = attempt<unknown>(
      () => inTurn(steps, (step) => step()),
      (error) => errors.resolve(call, error, handler),
    );
    return after(answered, () => chain.afterCompletion());
  }
}
