import type { Logger } from '@mini/core';
import { parse as parseCookies } from 'cookie';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { idOf } from '../../../internal/request-ids.js';
import { attempt, inSequence, type MaybePromise } from '../async/maybe-promise.js';
import { pathOf } from '../http/request-path.js';
import type { ServerRequest } from '../http/server-request.js';
import { addVary } from '../http/vary.js';
import type { Client } from '../request/client.js';
import type { Limits } from '../request/fields.js';
import type { MultipartReader } from '../request/multipart.js';
import { RequestContent } from '../request/request-content.js';
import type { HttpSession } from '../session/http-session.js';
import type { RequestSession } from '../session/request-session.js';
import type { SessionManager } from '../session/session-manager.js';
import { abortOnHangUp } from './hang-up.js';

/** What the dispatcher knows of a request, for filters, interceptors and argument resolvers. */
export interface WebRequest {
  /** The id that its log records carry. */
  readonly id: string;
  /** What comes before the application's own paths: where it is mounted, then `server.context-path`. */
  readonly contextPath: string;
  /** The client's address, unless the connection closed first. `X-Forwarded-For` counts only from `server.trust-proxy`. */
  readonly ip: string | undefined;
  /** How the client connected. `X-Forwarded-Proto` counts only from `server.trust-proxy`. */
  readonly protocol: 'http' | 'https';
  /** Throws if an async `LocaleResolver` has yet to answer. */
  readonly locale: Intl.Locale;
  cookie(name: string): string | undefined;
  /** The text fields of the query string and of a form. */
  parameters(): Promise<URLSearchParams>;
  session(): Promise<HttpSession>;
}

const exchanges = new WeakMap<IncomingMessage, Exchange>();

/**
 * Finds the `WebRequest` for one of Node's requests.
 *
 * @example const session = await WebRequest.of(request).session();
 */
export const WebRequest = {
  /** Takes a request that the dispatcher handed out. */
  of(request: IncomingMessage): WebRequest {
    const exchange = exchanges.get(request);
    if (!exchange) throw new TypeError('WebRequest.of() takes a request that the dispatcher is handling.');
    return exchange;
  },
};

/** What the event streams of an application share. */
interface EventStreams {
  readonly heartbeat: number;
  /** A function for each open stream, which ends it. */
  readonly open: Set<() => void>;
  hasOwnServer: boolean;
  isStopping: boolean;
}

/** What all the requests of an application share. */
export interface WebRuntime {
  readonly contextPath: string;
  readonly limits: Limits;
  readonly logger: Logger;
  readonly sessions: SessionManager;
  /** Those of the requests under way. */
  readonly uploads: Set<MultipartReader>;
  readonly eventStreams: EventStreams;
  localeOf(exchange: Exchange): MaybePromise<Intl.Locale>;
  clientOf(request: IncomingMessage): Client;
}

/** One request and its response. Whatever costs something is made on first use. */
export class Exchange implements WebRequest {
  readonly request: ServerRequest;
  readonly response: ServerResponse;
  readonly runtime: WebRuntime;
  /** Gives the request back to the host that the dispatcher is mounted in. */
  readonly passOn: (() => void) | undefined;
  /** The pattern of the first route that matched. A forward does not change it. */
  route: string | undefined;
  forwards = 0;
  /** What the redirect before this request left for it, once that was looked up. */
  flash: Readonly<Record<string, unknown>> | undefined;
  /** The model of the handler that forwarded. */
  forwarded: Readonly<Record<string, unknown>> | undefined;
  /** The locale, once it was asked for. It is a promise until an async resolver has answered. */
  foundLocale: MaybePromise<Intl.Locale> | undefined;
  #id: string | undefined;
  #aborter: AbortController | undefined;
  #client: Client | undefined;
  #content: RequestContent | undefined;
  #cookies: Record<string, string | undefined> | undefined;
  #opening: Promise<RequestSession> | undefined;
  #session: RequestSession | undefined;
  #cleanUps: (() => unknown)[] | undefined;

  constructor(
    request: IncomingMessage,
    response: ServerResponse,
    runtime: WebRuntime,
    passOn: (() => void) | undefined,
  ) {
    this.request = request as ServerRequest;
    this.response = response;
    this.runtime = runtime;
    this.passOn = passOn;
  }

  get id(): string {
    this.#id ??= idOf(this.request);
    return this.#id;
  }

  get ip(): string | undefined {
    this.#client ??= this.runtime.clientOf(this.request);
    return this.#client.ip;
  }

  get protocol(): 'http' | 'https' {
    this.#client ??= this.runtime.clientOf(this.request);
    return this.#client.protocol;
  }

  get contextPath(): string {
    return (this.request.baseUrl ?? '') + this.runtime.contextPath;
  }

  /** The context path as the browser sees it. A proxy may also name a prefix that it passes on as the context path. */
  get forwardedContextPath(): string {
    this.#client ??= this.runtime.clientOf(this.request);
    const { prefix = '' } = this.#client;
    if (prefix !== '') addVary(this.response, 'X-Forwarded-Prefix');
    return `${this.contextPath}/`.startsWith(`${prefix}/`) ? this.contextPath : prefix + this.contextPath;
  }

  /** The whole path that the client asked for, still encoded. A forward does not change it. */
  get clientPath(): string {
    return (this.request.baseUrl ?? '') + pathOf(this.request.url);
  }

  get content(): RequestContent {
    this.#content ??= new RequestContent(this.request, this.runtime.limits, this.runtime.uploads);
    return this.#content;
  }

  get locale(): Intl.Locale {
    const locale = this.runtime.localeOf(this);
    if (!(locale instanceof Promise)) return locale;
    locale.catch((error) => this.log('error', error, 'The LocaleResolver failed'));
    throw new TypeError(
      'WebRequest.locale cannot wait for an async LocaleResolver. Take an Intl.Locale in the handler. The resolver itself gives nothing for the usual rules.',
    );
  }

  get signal(): AbortSignal {
    this.#aborter ??= abortOnHangUp(this.response);
    return this.#aborter.signal;
  }

  /** Aborts the signal, if the handler has asked for it. */
  abort(reason: unknown): void {
    this.#aborter?.abort(reason);
  }

  cookie(name: string): string | undefined {
    this.#cookies ??= parseCookies(this.request.headers.cookie ?? '');
    return this.#cookies[name]?.replace(/^"(.*)"$/s, '$1');
  }

  async parameters(): Promise<URLSearchParams> {
    const parameters = new URLSearchParams();
    for (const [name, values] of (await this.content.fields()).byName) {
      for (const value of values) if (typeof value === 'string') parameters.append(name, value);
    }
    return parameters;
  }

  session(): Promise<RequestSession> {
    this.#opening ??= this.runtime.sessions.open(this).then((session) => {
      // For what changes after the response was written, or on the way to an error.
      this.onRelease(() => session.save());
      this.#session = session;
      return session;
    });
    return this.#opening;
  }

  /** Comes before the response, so that the client's next request finds the changes, or this one hears of a failure. */
  saveSession(): Promise<void> | undefined {
    return this.#session?.save();
  }

  /** Call before the application's code gets the request or the response. */
  exposeToUserCode(): this {
    if (exchanges.get(this.request) === this) return this;
    exchanges.set(this.request, this);
    // Without a listener, one write after the end would stop the process.
    this.response.on('error', (error) => this.log('error', error, 'Writing the response failed'));
    return this;
  }

  log(level: 'debug' | 'warn' | 'error', err: unknown, message: string): void {
    this.runtime.logger[level](
      { err, requestId: this.id, method: this.request.method, path: this.clientPath },
      message,
    );
  }

  onRelease(cleanUp: () => unknown): void {
    this.#cleanUps ??= [];
    this.#cleanUps.push(cleanUp);
  }

  /** Runs every clean-up. The response has gone, so one that fails can only be logged. */
  release(): MaybePromise {
    const content = this.#content;
    if (content?.needsRelease) this.onRelease(() => content.release());
    if (!this.#cleanUps) return undefined;
    return inSequence(this.#cleanUps, (cleanUp) =>
      attempt(cleanUp, (error) => this.log('error', error, 'Cleaning up after the request failed')),
    );
  }
}
