import type { Setup } from '@mini/core';
import { andThen, firstAnswer, type MaybePromise } from '../async/maybe-promise.js';
import { providerOf } from '../declarations/annotated-beans.js';
import type { Exchange } from '../exchange/exchange.js';
import { acceptedLocales, parseLocale } from '../http/locale.js';
import { addVary } from '../http/vary.js';
import type { MessageSource } from '../views/message-source.js';
import { Preference } from './preference.js';
import { LocaleResolver } from './resolvers.js';

/** Finds each request's locale, the first time that something asks for it. */
export class Locales {
  readonly preference: Preference | undefined;
  readonly #messages: MessageSource;
  readonly #resolvers: readonly (() => LocaleResolver)[];
  /** The request whose resolver is running. If that reads `WebRequest.locale`, it means the usual rules. */
  #resolving: Exchange | undefined;

  constructor(setup: Setup, messages: MessageSource, parameter: string | undefined) {
    this.#messages = messages;
    this.#resolvers = setup.find(LocaleResolver).map((bean) => providerOf<LocaleResolver>(setup, bean));
    this.preference = parameter === undefined ? undefined : new Preference(parameter, (text) => this.#served(text));
  }

  of(exchange: Exchange): MaybePromise<Intl.Locale> {
    if (this.#resolving === exchange) return this.#byUsualRules(exchange);
    exchange.foundLocale ??= andThen(this.#askResolvers(exchange), (answer) => {
      exchange.foundLocale = toLocale(answer) ?? this.#byUsualRules(exchange);
      return exchange.foundLocale;
    });
    return exchange.foundLocale;
  }

  #askResolvers(exchange: Exchange): MaybePromise {
    if (this.#resolvers.length === 0) return undefined;
    // What a resolver reads is not known, and most read a cookie or the session.
    addVary(exchange.response, 'Cookie');
    this.#resolving = exchange;
    try {
      return firstAnswer(this.#resolvers, (resolver) => resolver().resolveLocale(exchange.exposeToUserCode().request));
    } finally {
      this.#resolving = undefined;
    }
  }

  #byUsualRules(exchange: Exchange): Intl.Locale {
    const chosen = this.preference?.of(exchange);
    if (chosen !== undefined) return new Intl.Locale(chosen);
    addVary(exchange.response, 'Accept-Language');
    return this.#messages.choose(acceptedLocales(exchange.request.headers));
  }

  /** A tag may go on for kilobytes, with variants and extensions, so only its first three parts are kept. */
  #served(text: string): string | undefined {
    const locale = parseLocale(text);
    if (!locale || !this.#messages.serves(locale)) return undefined;
    return [locale.language, locale.script, locale.region].filter(Boolean).join('-');
  }
}

/** A resolver may pass on a client's text, so a name that is no language tag counts as no answer. */
export function toLocale(answer: unknown): Intl.Locale | undefined {
  if (typeof answer === 'string') return parseLocale(answer);
  if (answer instanceof Intl.Locale) return answer;
  if (answer) throw new TypeError('A resolver of the locale must give an Intl.Locale, the name of one, or nothing.');
  return undefined;
}
