import { serialize } from 'cookie';
import type { Exchange } from '../exchange/exchange.js';
import { cookiePath } from '../http/cookie-path.js';
import { queryOf } from '../http/request-path.js';
import { addVary } from '../http/vary.js';

const ONE_YEAR_IN_SECONDS = 365 * 24 * 60 * 60;

/** A choice that a client makes with a query parameter, and that a cookie of the same name remembers. */
export class Preference {
  readonly #name: string;
  readonly #check: (text: string) => string | undefined;

  /** `check` gives the name of what a client's text stands for, if that exists. Nothing else is ever taken or stored. */
  constructor(name: string, check: (text: string) => string | undefined) {
    this.#name = name;
    this.#check = check;
  }

  of(exchange: Exchange): string | undefined {
    addVary(exchange.response, 'Cookie');
    const remembered = exchange.cookie(this.#name);
    return this.#inQuery(exchange) ?? (remembered ? this.#check(remembered) : undefined);
  }

  /** Runs for every request, since the one that makes the choice may only redirect. */
  remember(exchange: Exchange): void {
    const chosen = this.#inQuery(exchange);
    if (chosen === undefined || exchange.response.headersSent) return;
    const cookie = serialize(this.#name, chosen, {
      path: cookiePath(exchange.contextPath),
      maxAge: ONE_YEAR_IN_SECONDS,
      httpOnly: true,
      sameSite: 'lax',
      secure: exchange.protocol === 'https',
    });
    exchange.response.appendHeader('set-cookie', cookie);
  }

  #inQuery({ request }: Exchange): string | undefined {
    const query = queryOf(request.url);
    const text = query && new URLSearchParams(query).get(this.#name);
    return text ? this.#check(text) : undefined;
  }
}
