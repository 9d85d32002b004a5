import { serialize } from 'cookie';
import type { ServerResponse } from 'node:http';
import { cookiePath } from '../http/cookie-path.js';
import { GuardedStore } from './guarded-store.js';
import { RequestSession, SESSION_ID } from './request-session.js';
import { SessionRepository } from './session-repository.js';
import { MemoryStore, type SessionStore } from './session-store.js';

export interface SessionSettings {
  readonly timeout: number;
  readonly cookieName: string;
  readonly sameSite: 'lax' | 'strict' | 'none';
  /** Where it is not set, the cookie is secure if the request was. */
  readonly secure: boolean | undefined;
  readonly maxMemory: number;
  readonly storeTimeout: number;
}

/** What a session needs to know of its request. */
interface SessionExchange {
  readonly protocol: 'http' | 'https';
  readonly response: ServerResponse;
  readonly contextPath: string;
  cookie(name: string): string | undefined;
}

/** Finds a request's session by its cookie. An id that the store does not know is never taken over. */
export class SessionManager {
  readonly #settings: SessionSettings;
  readonly #store: GuardedStore;
  readonly #repository: SessionRepository;

  constructor(settings: SessionSettings, store: SessionStore = new MemoryStore(settings.maxMemory)) {
    this.#settings = settings;
    this.#store = new GuardedStore(store, settings.storeTimeout);
    this.#repository = new SessionRepository(this.#store, settings.timeout);
  }

  idIn(exchange: SessionExchange): string | undefined {
    const id = exchange.cookie(this.#settings.cookieName);
    return id !== undefined && SESSION_ID.test(id) ? id : undefined;
  }

  async open(exchange: SessionExchange): Promise<RequestSession> {
    const id = this.idIn(exchange);
    const record = id && (await this.#repository.read(id));
    const found = record ? { id, record } : undefined;
    return new RequestSession(this.#repository, (next) => this.#sendId(exchange, next), found);
  }

  close(): void {
    this.#store.close();
  }

  #sendId({ protocol, response, contextPath }: SessionExchange, id: string | undefined): boolean {
    if (response.headersSent) return false;
    const { cookieName, sameSite, secure } = this.#settings;
    const cookie = serialize(cookieName, id ?? '', {
      path: cookiePath(contextPath),
      httpOnly: true,
      sameSite,
      // Browsers drop a cookie with SameSite=None that is not secure.
      secure: secure ?? (sameSite === 'none' || protocol === 'https'),
      maxAge: id === undefined ? 0 : undefined,
    });
    const others = [response.getHeader('set-cookie') ?? []].flat().map(String);
    response.setHeader('set-cookie', [...others.filter((each) => !each.startsWith(`${cookieName}=`)), cookie]);
    return true;
  }
}
