import { finished } from 'node:stream';
import { andThen, firstAnswer, type MaybePromise } from '../async/maybe-promise.js';
import { BindingResult } from '../binding/binding-result.js';
import type { FlashScope } from '../binding/flash.js';
import type { Exchange } from '../exchange/exchange.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import { parsePath, pathOf, queryOf, type RequestPath } from '../http/request-path.js';
import { toLocale } from '../preferences/locales.js';
import type { Themes } from '../preferences/themes.js';
import type { MessageSource } from '../views/message-source.js';
import { ModelAndView } from '../views/model-and-view.js';
import type { View, ViewResolver } from '../views/view-resolver.js';
import { setHeaders, closeOnRelease, writeBody } from './body-writer.js';
import { encodeValue, locationOf, resolvePath } from './redirect.js';
import { encodeLocation, ResponseEntity } from './response-entity.js';

interface ResultWriterDependencies {
  readonly flash: FlashScope;
  readonly messages: MessageSource;
  readonly viewLocale: (call: HandlerCall) => MaybePromise;
  readonly themes: Themes | undefined;
  readonly viewResolvers: () => readonly ViewResolver[];
  readonly dispatch: (exchange: Exchange, path: RequestPath) => MaybePromise;
}

const MAX_FORWARDS = 10;

/** Turns a call's result into the response. The session is saved before any of that is sent. */
export class ResultWriter {
  readonly #dependencies: ResultWriterDependencies;

  constructor(dependencies: ResultWriterDependencies) {
    this.#dependencies = dependencies;
  }

  write(call: HandlerCall): MaybePromise {
    const { exchange, result } = call;
    if (result instanceof ModelAndView && !exchange.response.writableEnded) {
      const { viewName } = result;
      if (viewName.startsWith('redirect:')) return this.#redirect(call, result);
      return viewName.startsWith('forward:') ? this.#forward(call, result) : this.#render(call, result);
    }
    const saving = exchange.saveSession();
    return saving ? saving.then(() => writeResult(call)) : writeResult(call);
  }

  async #render(call: HandlerCall, { viewName, model, status }: ModelAndView): Promise<void> {
    const { exchange } = call;
    const { contextPath, response } = exchange;
    const { viewLocale, themes } = this.#dependencies;
    const answer = viewLocale(call);
    const locale = toLocale(answer instanceof Promise ? await answer : answer) ?? exchange.locale;
    const theme = themes && { theme: await themes.of(exchange) };
    const view = await this.#resolve(viewName, locale);
    await this.#dependencies.flash.receive(call);
    const t = (code: string, ...args: unknown[]): string => this.#dependencies.messages.getMessage(code, args, locale);
    const shown = { t, locale, ...theme, contextPath, errors: new BindingResult(), ...exchange.flash, ...model };
    const page = await view.render(shown);
    closeOnRelease(exchange, page);
    await exchange.saveSession();
    response.statusCode = status ?? response.statusCode;
    return writeBody(exchange, page, view.contentType ?? call.contentType ?? 'text/html');
  }

  async #resolve(name: string, locale: Intl.Locale): Promise<View> {
    const view = await firstAnswer(this.#dependencies.viewResolvers(), (each) => each.resolveViewName(name, locale));
    if (view) return view;
    throw new Error(`No ViewResolver has a view named "${name}".`);
  }

  async #redirect(call: HandlerCall, { viewName, status }: ModelAndView): Promise<void> {
    const { exchange } = call;
    const { response } = exchange;
    const location = locationOf(viewName.slice('redirect:'.length).trim(), call);
    await this.#dependencies.flash.send(call, pathOf(location.replace(/#.*/, '')));
    await exchange.saveSession();
    const chosen = status ?? response.statusCode;
    response.writeHead(chosen >= 300 && chosen < 400 ? chosen : 302, { location, 'content-length': 0 }).end();
  }

  #forward({ exchange, path }: HandlerCall, { viewName, model, status }: ModelAndView): MaybePromise {
    if (++exchange.forwards > MAX_FORWARDS) {
      throw new Error(`The request was forwarded more than ${MAX_FORWARDS} times, last by "${viewName}".`);
    }
    const target = encodeLocation(viewName.slice('forward:'.length).trim());
    const current = `/${path.segments.map(encodeValue).join('/')}${path.endsInSlash ? '/' : ''}`;
    const next = parsePath(resolvePath(pathOf(target), '', current));
    exchange.forwarded = model;
    exchange.response.statusCode = status ?? exchange.response.statusCode;
    const query = queryOf(target);
    const added = query && andThen(exchange.content.fields(), (fields) => fields.override(query));
    return andThen(added, () => this.#dependencies.dispatch(exchange, next));
  }
}

function writeResult({ exchange, result, contentType }: HandlerCall): MaybePromise<void> {
  const { response } = exchange;
  // The application has begun the response, and may go on with it for as long as it likes.
  if (result === response || response.writableEnded)
    return new Promise((resolve) => finished(response, () => resolve()));
  if (!(result instanceof ResponseEntity)) return writeBody(exchange, result, contentType);
  response.statusCode = result.statusCode;
  setHeaders(response, result.headers);
  return writeBody(exchange, result.content, contentType);
}
