import { token, type ApplicationContext, type Setup } from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { andThen, andThenOrElse, type MaybePromise } from '../async/maybe-promise.js';
import { Exchange, type WebRuntime } from '../exchange/exchange.js';
import type { RequestObserver } from '../exchange/outcome.js';
import { optionsHandler, unroutedCall } from '../handling/built-in-handlers.js';
import { createDispatch } from '../handling/dispatcher.js';
import { ErrorResolver } from '../handling/error-resolver.js';
import { Filter, FilterChain } from '../handling/filters.js';
import { parsePath, pathOf } from '../http/request-path.js';
import type { WebPlan } from '../plan/web-plan.js';
import { Locales } from '../preferences/locales.js';
import { ResultWriter } from '../results/result-writer.js';
import { Router } from '../routing/router.js';
import { SessionManager } from '../session/session-manager.js';
import { SessionStore } from '../session/session-store.js';
import type { MessageSource } from '../views/message-source.js';
import { EtaViewResolver, ViewResolver } from '../views/view-resolver.js';
import { accessLog } from './access-log.js';
import { closeWithConnection } from './queued-responses.js';

export const REQUEST_PIPELINE = token<RequestPipeline>('Dispatcher (import @mini/web before the context is created)');

/** Joins the plan to the running beans, and takes each request through its scope and the filters to the dispatcher. */
export class RequestPipeline {
  readonly plan: WebPlan;
  readonly setup: Setup;
  /** Set once the application or its context begins to close. Requests may still be served. */
  isClosing = false;
  readonly #context: ApplicationContext;
  readonly #requests: Setup['requests'];
  readonly #runtime: WebRuntime;
  readonly #filters: FilterChain;
  readonly #errors: ErrorResolver;
  #observers: RequestObserver[] | undefined;

  constructor(plan: WebPlan, setup: Setup, context: ApplicationContext, messages: MessageSource) {
    const { settings, routes, builtInRoutes, files, interceptors, flash, askMappings, viewLocale, themes } = plan;
    const { contextPath, limits, hiddenMethod } = settings;
    const store = setup.find(SessionStore).length > 0 ? context.getBean(SessionStore) : undefined;
    const sessions = new SessionManager(settings.session, store);
    const eta = setup.find(ViewResolver).length > 0 ? undefined : [new EtaViewResolver(settings.view)];
    const results: ResultWriter = new ResultWriter({
      flash,
      messages,
      viewLocale,
      themes,
      viewResolvers: () => eta ?? context.getBeans(ViewResolver),
      dispatch: (exchange, path) => dispatch(exchange, path),
    });
    const errors = new ErrorResolver(plan.exceptionHandlers, results);
    const router = new Router([...routes, ...builtInRoutes, ...(files ? [files] : [])], {
      hiddenMethod,
      optionsHandler,
      filesHandler: files?.handler,
      askMappings,
    });
    const dispatch = createDispatch({ router, interceptors, results, errors });
    const prefix = contextPath.split('/').slice(1);
    const locales = new Locales(setup, messages, settings.localeParameter);
    const preferences = [locales.preference, themes?.preference].filter((each) => each !== undefined);

    this.plan = plan;
    this.setup = setup;
    this.#context = context;
    this.#requests = setup.requests;
    this.#runtime = {
      contextPath,
      limits,
      logger: setup.logger(),
      sessions,
      uploads: new Set(),
      eventStreams: { heartbeat: settings.heartbeat, open: new Set(), hasOwnServer: false, isStopping: false },
      clientOf: plan.clientOf,
      localeOf: (exchange) => locales.of(exchange),
    };
    this.#errors = errors;
    this.#filters = new FilterChain(context.getBeans(Filter), setup.requests, (exchange) => {
      const path = parsePath(pathOf(exchange.request.url), prefix);
      for (const preference of preferences) preference.remember(exchange);
      return dispatch(exchange, path);
    });
    if (settings.accessLog) this.observe(accessLog(setup.logger()));
  }

  observe(observer: RequestObserver): void {
    this.#observers ??= [];
    this.#observers.push(observer);
  }

  /** Never throws or rejects. Gives a promise only if the request is still under way. */
  serve(request: IncomingMessage, response: ServerResponse, passOn?: () => void): MaybePromise {
    if (response.socket === null) closeWithConnection(response, request.socket);
    const exchange = new Exchange(request, response, this.#runtime, passOn);
    if (this.#observers) for (const observer of this.#observers) observer(exchange);
    if (!this.#requests.tracked) return this.#answer(exchange);
    return this.#context.runInRequest(() => this.#answer(exchange), exchange.id);
  }

  /** Tells the event streams that they need not watch their server, since it will stop them itself. */
  useOwnServer(): void {
    this.#runtime.eventStreams.hasOwnServer = true;
  }

  /** An event stream never ends by itself, and would hold up shutdown. Those that begin later end at once too. */
  stopEventStreams(): void {
    const { eventStreams } = this.#runtime;
    eventStreams.isStopping = true;
    for (const stop of eventStreams.open) stop();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#runtime.sessions.close();
    // The process may end before a handler that has outlasted the shutdown does.
    await Promise.all(Array.from(this.#runtime.uploads, (upload) => upload.deleteFiles()));
  }

  #answer(exchange: Exchange): MaybePromise {
    const release = (): MaybePromise => exchange.release();
    const fail = (error: unknown): MaybePromise =>
      andThen(this.#errors.resolve(unroutedCall(exchange), error), release);
    return andThenOrElse(() => this.#filters.run(exchange), release, fail);
  }
}
