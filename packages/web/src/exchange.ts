import type { Logger } from '@mini/core';
import { parse as parseCookies } from 'cookie';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { attempt, inTurn, type Eventually } from './eventually.js';
import { Content } from './request/content.js';
import type { Limits } from './request/fields.js';
import { acceptedLocales } from './request/locale.js';
import type { MultipartReader } from './request/multipart.js';
import { pathOf } from './request/request-path.js';
import type { HttpSession } from './session/http-session.js';
import type { OpenSession } from './session/open-session.js';
import type { Sessions } from './session/sessions.js';

/** What the dispatcher knows of a request, for filters, interceptors and argument resolvers. */
export interface WebRequest {
  /** The id that its log records carry. */
  readonly id: string;
  /** What comes before the application's own paths: where it is mounted, then `server.context-path`. */
  readonly contextPath: string;
  readonly locale: Intl.Locale;
  cookie(name: string): string | undefined;
  /** The text fields of the query string and of a form. */
  parameters(): Promise<URLSearchParams>;
  session(): Promise<HttpSession>;
}

const exchanges = new WeakMap<IncomingMessage, Exchange>();

export const WebRequest = {
  /** Takes a request that the dispatcher handed out. */
  of(request: IncomingMessage): WebRequest {
    const exchange = exchanges.get(request);
    if (!exchange) throw new TypeError('WebRequest.of() takes a request that the dispatcher is handling.');
    return exchange;
  },
};

/** What all the requests of an application share. */
export interface Site {
  readonly contextPath: string;
  readonly limits: Limits;
  readonly logger: Logger;
  readonly sessions: Sessions;
  /** Those of the requests under way. */
  readonly uploads: Set<MultipartReader>;
  chooseLocale(accepted: readonly Intl.Locale[]): Intl.Locale;
}

/** One request and its response. Whatever costs something is made on first use. */
export class Exchange implements WebRequest {
  /** Express adds `baseUrl`: the part of the path that it took off. */
  readonly request: IncomingMessage & { baseUrl?: string };
  readonly response: ServerResponse;
  readonly site: Site;
  /** Gives the request back to the host that the dispatcher is mounted in. */
  readonly passOn: (() => void) | undefined;
  forwards = 0;
  /** What the redirect before this request left for it, once that was looked up. */
  flash: Readonly<Record<string, unknown>> | undefined;
  /** The model of the handler that forwarded. */
  forwarded: Readonly<Record<string, unknown>> | undefined;
  #id: string | undefined;
  #content: Content | undefined;
  #cookies: Record<string, string | undefined> | undefined;
  #locale: Intl.Locale | undefined;
  #opening: Promise<OpenSession> | undefined;
  #session: OpenSession | undefined;
  #cleanUps: (() => unknown)[] | undefined;

  constructor(request: IncomingMessage, response: ServerResponse, site: Site, passOn: (() => void) | undefined) {
    this.request = request;
    this.response = response;
    this.site = site;
    this.passOn = passOn;
  }

  get id(): string {
    if (this.#id !== undefined) return this.#id;
    const given = this.request.headers['x-request-id'];
    return (this.#id = typeof given === 'string' && /^[\w.:=-]{1,128}$/.test(given) ? given : randomUUID());
  }

  get contextPath(): string {
    return (this.request.baseUrl ?? '') + this.site.contextPath;
  }

  /** The whole path that the client asked for, still encoded. A forward does not change it. */
  get clientPath(): string {
    return (this.request.baseUrl ?? '') + pathOf(this.request.url!);
  }

  get content(): Content {
    if (this.#content) return this.#content;
    const content = new Content(this.request, this.site.limits, this.site.uploads);
    this.onRelease(() => content.release());
    return (this.#content = content);
  }

  get locale(): Intl.Locale {
    if (this.#locale) return this.#locale;
    if (!this.response.headersSent) this.response.appendHeader('vary', 'Accept-Language');
    return (this.#locale = this.site.chooseLocale(acceptedLocales(this.request.headers)));
  }

  cookie(name: string): string | undefined {
    const value = (this.#cookies ??= parseCookies(this.request.headers.cookie ?? ''))[name];
    return value?.replace(/^"(.*)"$/s, '$1');
  }

  async parameters(): Promise<URLSearchParams> {
    const parameters = new URLSearchParams();
    for (const [name, values] of (await this.content.fields()).byName) {
      for (const value of values) if (typeof value === 'string') parameters.append(name, value);
    }
    return parameters;
  }

  session(): Promise<OpenSession> {
    return (this.#opening ??= this.site.sessions.open(this).then((session) => {
      // For what changes after the response was written, or on the way to an error.
      this.onRelease(() => session.save());
      return (this.#session = session);
    }));
  }

  /** Comes before the response, so that the client's next request finds the changes, or this one hears of a failure. */
  saveSession(): Promise<void> | undefined {
    return this.#session?.save();
  }

  /** Call before the application's code gets the request or the response. */
  handOut(): void {
    if (exchanges.get(this.request) === this) return;
    exchanges.set(this.request, this);
    // Without a listener, one write after the end would stop the process.
    this.response.on('error', (error) => this.log('error', error, 'Writing the response failed'));
  }

  log(level: 'debug' | 'warn' | 'error', err: unknown, message: string): void {
    const { logger } = this.site;
    const request = { requestId: this.id, method: this.request.method, path: this.clientPath };
    try {
      logger[level]({ err, ...request }, message);
    } catch {
      // The logger reads the error's properties and marks it, and neither is possible with every value.
      logger[level]({ err: inspect(err), ...request }, message);
    }
  }

  onRelease(cleanUp: () => unknown): void {
    (this.#cleanUps ??= []).push(cleanUp);
  }

  /** Runs every clean-up. The response has gone, so one that fails can only be logged. */
  release(): Eventually {
    if (!this.#cleanUps) return undefined;
    return inTurn(this.#cleanUps, (cleanUp) =>
      attempt(cleanUp, (error) => this.log('error', error, 'Cleaning up after the request failed')),
    );
  }
}
