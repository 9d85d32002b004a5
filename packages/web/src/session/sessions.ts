import { serialize } from 'cookie';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { OpenSession, SESSION_ID } from './open-session.js';
import { SessionRecords } from './session-records.js';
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
interface Visit {
  readonly request: IncomingMessage & { secure?: boolean };
  readonly response: ServerResponse;
  readonly contextPath: string;
  cookie(name: string): string | undefined;
}

/** Finds a request's session by its cookie. An id that the store does not know is never taken over. */
export class Sessions {
  readonly #settings: SessionSettings;
  readonly #records: SessionRecords;

  constructor(settings: SessionSettings, store: SessionStore = new MemoryStore(settings.maxMemory)) {
    this.#settings = settings;
    this.#records = new SessionRecords(store, settings.timeout, settings.storeTimeout);
  }

  idIn(visit: Visit): string | undefined {
    const id = visit.cookie(this.#settings.cookieName);
    return id !== undefined && SESSION_ID.test(id) ? id : undefined;
  }

  async open(visit: Visit): Promise<OpenSession> {
    const id = this.idIn(visit);
    const record = id === undefined ? undefined : await this.#records.read(id);
    return new OpenSession(this.#records, (next) => this.#sendId(visit, next), record && { id: id!, record });
  }

  close(): void {
    this.#records.close();
  }

  #sendId({ request, response, contextPath }: Visit, id: string | undefined): boolean {
    if (response.headersSent) return false;
    const { cookieName, sameSite, secure } = this.#settings;
    const cookie = serialize(cookieName, id ?? '', {
      path: contextPath.replace(/;.*/, '') || '/',
      httpOnly: true,
      sameSite,
      // Express knows of a proxy in front. Browsers drop a cookie with SameSite=None that is not secure.
      secure: secure ?? (sameSite === 'none' || (request.secure ?? 'encrypted' in request.socket)),
      maxAge: id === undefined ? 0 : undefined,
    });
    const others = [response.getHeader('set-cookie') ?? []].flat().map(String);
    response.setHeader('set-cookie', [...others.filter((each) => !each.startsWith(`${cookieName}=`)), cookie]);
    return true;
  }
}
