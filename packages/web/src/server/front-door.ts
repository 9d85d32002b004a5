import type { ApplicationContext, Logger, Setup } from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Handler } from '../call.js';
import { dispatcherOf } from '../dispatcher.js';
import { after, attempt, type Eventually } from '../eventually.js';
import { Exchange, type Site } from '../exchange.js';
import { optionsHandler, unroutedCall } from '../handling/built-in-handlers.js';
import { ErrorResolver } from '../handling/error-resolver.js';
import { Filter, FilterChain } from '../handling/filters.js';
import { parsePath, pathOf } from '../request/request-path.js';
import type { MessageSource } from '../results/message-source.js';
import { ResultWriter } from '../results/result-writer.js';
import { EtaViewResolver, ViewResolver } from '../results/view-resolver.js';
import { Router } from '../routing/router.js';
import { SessionStore } from '../session/session-store.js';
import { Sessions } from '../session/sessions.js';
import type { WebSettings } from '../settings.js';
import type { WebPlan } from '../web-plan.js';
import { closeWithConnection } from './queued-responses.js';

interface Beans {
  readonly context: ApplicationContext;
  readonly logger: Logger;
  readonly messages: MessageSource;
}

/** Joins the plan to the running beans, and takes each request through its scope and the filters to the dispatcher. */
export class FrontDoor {
  readonly settings: WebSettings;
  readonly #context: ApplicationContext;
  readonly #requests: Setup['requests'];
  readonly #site: Site;
  readonly #filters: FilterChain;
  readonly #errors: ErrorResolver;

  constructor(plan: WebPlan, setup: Setup, { context, logger, messages }: Beans) {
    const { settings, routes, files, interceptors, flash } = plan;
    const { contextPath, limits, hiddenMethod } = settings;
    const store = setup.find(SessionStore).length > 0 ? context.getBean(SessionStore) : undefined;
    const sessions = new Sessions(settings.session, store);
    const eta = setup.find(ViewResolver).length > 0 ? undefined : [new EtaViewResolver(settings.view)];
    const results: ResultWriter = new ResultWriter({
      flash,
      messages,
      viewResolvers: () => eta ?? context.getBeans(ViewResolver),
      dispatch: (exchange, path) => dispatch(exchange, path),
    });
    const errors = new ErrorResolver(plan.exceptionHandlers, results);
    const router = new Router<Handler>(files ? [...routes, files] : routes, {
      hiddenMethod,
      optionsHandler,
      filesHandler: files?.handler,
    });
    const dispatch = dispatcherOf({ router, interceptors, results, errors });
    const prefix = contextPath.split('/').slice(1);

    this.settings = settings;
    this.#context = context;
    this.#requests = setup.requests;
    this.#site = {
      contextPath,
      limits,
      logger,
      sessions,
      uploads: new Set(),
      chooseLocale: (accepted) => messages.choose(accepted),
    };
    this.#errors = errors;
    this.#filters = new FilterChain(context.getBeans(Filter), setup.requests, (exchange) =>
      dispatch(exchange, parsePath(pathOf(exchange.request.url!), prefix)),
    );
  }

  /** Never throws or rejects. Gives a promise only if the request is still under way. */
  serve(request: IncomingMessage, response: ServerResponse, passOn?: () => void): Eventually {
    if (response.socket === null) closeWithConnection(response, request.socket);
    const exchange = new Exchange(request, response, this.#site, passOn);
    if (!this.#requests.tracked) return this.#answer(exchange);
    return this.#context.runInRequest(() => this.#answer(exchange), exchange.id);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#site.sessions.close();
    // The process may end before a handler that has outlasted the shutdown does.
    await Promise.all(Array.from(this.#site.uploads, (upload) => upload.deleteFiles()));
  }

  #answer(exchange: Exchange): Eventually {
    const answered = attempt(
      () => this.#filters.run(exchange),
      (error) => this.#errors.resolve(unroutedCall(exchange), error),
    );
    return after(answered, () => exchange.release());
  }
}
