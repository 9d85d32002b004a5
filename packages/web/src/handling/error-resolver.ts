import { andThen, attempt, type MaybePromise } from '../async/maybe-promise.js';
import type { Exchange } from '../exchange/exchange.js';
import type { HandlerCall, Handler } from '../exchange/handler-call.js';
import { isHangUp } from '../exchange/hang-up.js';
import { UnmappedPath } from '../http/http-error.js';
import { setHeaders } from '../results/body-writer.js';
import { declaredHttpError, writeProblem } from '../results/problem-details.js';
import type { ResultWriter } from '../results/result-writer.js';
import type { ExceptionHandlers } from './exception-handlers.js';

/** What describes the response that was meant. Other headers, such as those for CORS, hold for an error too. */
const ABOUT_CONTENT = /^(content-(?!security)|etag$|last-modified$|location$|cache-control$|expires$)/;

/** Answers a request that failed: by an `@ExceptionHandler`, or else with problem JSON. */
export class ErrorResolver {
  readonly #handlers: ExceptionHandlers;
  readonly #results: ResultWriter;

  constructor(handlers: ExceptionHandlers, results: ResultWriter) {
    this.#handlers = handlers;
    this.#results = results;
  }

  /** Never fails. */
  resolve(call: HandlerCall, error: unknown): MaybePromise {
    return attempt(
      () => this.#answer(call, error),
      (cause) => {
        // Such as an HttpError with a header that cannot be sent.
        const failure = new Error('An error could not be answered.', { cause });
        if (canStartOver(call.exchange, failure)) writeProblem(call.exchange, failure);
      },
    );
  }

  #answer(call: HandlerCall, error: unknown): MaybePromise {
    const { exchange } = call;
    call.error = error;
    if (error instanceof UnmappedPath && exchange.passOn && exchange.forwards === 0) return exchange.passOn();
    if (isHangUp(error, exchange.response)) return exchange.log('debug', error, 'The client hung up');
    if (!canStartOver(exchange, error)) return undefined;
    const found = this.#handlers.find(error, call.handler.method.beanName);
    if (!found) return saveAndWriteProblem(exchange, error);

    if (found.isCatchAll) keepStatus(exchange, error);
    return attempt(
      () => this.#run(found.handler, call, found.error),
      (second) => {
        call.error = error;
        const isRethrown = second === error || second === found.error;
        if (!canStartOver(exchange, second)) return undefined;
        return andThen(saveAndWriteProblem(exchange, isRethrown ? error : second), () => {
          if (isRethrown || exchange.response.statusCode < 500) return;
          exchange.log('error', error, 'This is the error that the exception handler was given');
        });
      },
    );
  }

  #run(handler: Handler, call: HandlerCall, error: unknown): MaybePromise {
    call.startOver();
    call.error = error;
    return handler.handle(call, () => {
      call.error = undefined;
      return this.#results.write(call);
    });
  }
}

/** A handler for every error cannot know each one's status, so the error's own stands unless the handler names one. */
function keepStatus({ response }: Exchange, error: unknown): void {
  const declared = declaredHttpError(error);
  if (!declared) return;
  response.statusCode = declared.status;
  setHeaders(response, declared.headers);
}

/** A handler may end the session, or count a failed login, and then throw: the client's next request must find that. */
function saveAndWriteProblem(exchange: Exchange, error: unknown): MaybePromise<void> {
  const saving = exchange
    .saveSession()
    ?.catch((failure) => exchange.log('error', failure, 'The session could not be saved'));
  return andThen(saving, () => writeProblem(exchange, error));
}

/** Clears the response for another try. Once it has begun, only a broken connection can tell that it is incomplete. */
function canStartOver(exchange: Exchange, error: unknown): boolean {
  const { response } = exchange;
  if (response.headersSent) {
    exchange.log('error', error, 'The request failed after its response had begun');
    if (!response.writableEnded) response.destroy();
    return false;
  }
  response.statusCode = 200;
  response.statusMessage = '';
  for (const name of response.getHeaderNames()) {
    const forbidsCaching = name === 'cache-control' && String(response.getHeader(name)).includes('no-store');
    if (ABOUT_CONTENT.test(name) && !forbidsCaching) response.removeHeader(name);
  }
  return true;
}
