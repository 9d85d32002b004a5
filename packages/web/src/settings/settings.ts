import { conversionTo, type Conversion, type Setup } from '@mini/core';
import { tmpdir } from 'node:os';
import { problem } from '../../../internal/problems.js';
import { MAX_DELAY } from '../../../internal/timers.js';
import { parseLocale } from '../http/locale.js';
import type { Limits } from '../request/fields.js';
import type { SessionSettings } from '../session/session-manager.js';
import { readFolder } from './folders.js';

/** Every key under `server.`, `management.` and `web.`, with its default filled in and its folder found. */
export interface WebSettings {
  readonly port: number;
  readonly host: string | undefined;
  /** Empty, or a path that starts with a slash and does not end in one. */
  readonly contextPath: string;
  readonly keepAliveTimeout: number;
  /** The addresses and ranges whose forwarded headers count. */
  readonly trustProxy: readonly string[];
  readonly accessLog: boolean;
  readonly shutdownDelay: number;
  readonly shutdownTimeout: number;
  readonly management: { readonly port: number | undefined; readonly host: string | undefined };
  readonly hiddenMethod: boolean;
  /** How long an event stream may be silent before it sends a comment. 0 means for ever. */
  readonly heartbeat: number;
  readonly locale: Intl.Locale | undefined;
  readonly localeParameter: string | undefined;
  readonly theme: {
    readonly name: string | undefined;
    readonly parameter: string | undefined;
    readonly folder: string | undefined;
  };
  readonly messagesBasename: string;
  readonly limits: Limits;
  readonly session: SessionSettings;
  readonly view: { readonly folder: string | undefined; readonly suffix: string; readonly cache: boolean };
  readonly static: { readonly folder: string | undefined; readonly mapping: string; readonly maxAge: number };
  readonly openapi: OpenApiSettings;
}

interface OpenApiSettings {
  /** Where the document is served, if it is. */
  readonly path: string | undefined;
  /** Where Swagger UI is served, if it is: a path without a last slash, and so empty for the root. */
  readonly ui: string | undefined;
  readonly title: string;
  readonly version: string;
}

const KEYS = {
  server: `port host context-path keep-alive-timeout trust-proxy access-log
    shutdown-delay shutdown-timeout shutdown-hook`,
  management: 'port host',
  web: `hidden-method locale messages.basename upload.location sse.heartbeat
    locale-parameter theme theme-parameter theme-location
    max-body-size max-upload-size max-fields max-depth max-list-index
    session.timeout session.cookie-name session.same-site session.secure session.max-memory session.store-timeout
    view.prefix view.suffix view.cache static.location static.mapping static.max-age
    openapi.path openapi.ui openapi.title openapi.version`,
};

const MIB = 2 ** 20;

const PORT = within(Number, 0, 65_535, 'a port from 1 to 65535, or 0 for any that is free');
const COUNT = within(Number, 1, Number.MAX_SAFE_INTEGER, 'a whole number above 0');
const LIFETIME = within('duration', 1, Number.MAX_SAFE_INTEGER, 'a duration above 0, such as 30m');
const DELAY = within('duration', 0, MAX_DELAY, 'a duration of at most 24d, such as 10s');
const TIMEOUT = within('duration', 1, MAX_DELAY, 'a duration above 0 and of at most 24d, such as 2s');
const COOKIE_NAME = matching(/^[\w.-]+$/, 'a name made of letters, digits, "_", "." and "-"');
const CONTEXT_PATH = matching(/^(?!.*(^|\/)\.\.?(\/|$))[\w.~/-]*$/, 'a path of plain ASCII names, such as /shop');
const ROUTE_PATH = matching(/^(?!.*\/\.\.?(\/|$))\/[\w.~/-]*$/, 'a path that starts with a slash, such as /docs');
const LOCALE: Conversion = { expected: 'a language tag, such as en or de-CH', parse: parseLocale };

export function readSettings(setup: Setup): WebSettings {
  const { settings } = setup;
  const number = (key: string, conversion: Conversion) => settings.parse(key, conversion) as number | undefined;
  const text = (key: string, conversion: Conversion) => settings.parse(key, conversion) as string | undefined;
  // An empty value switches off what a file or a profile has switched on.
  const isOn = (key: string): boolean => Boolean(settings.get(key));
  const routePath = (key: string) => (isOn(key) ? text(key, ROUTE_PATH)?.replace(/\/+/g, '/') : undefined);
  // The cookie that remembers a choice is named after its parameter.
  const parameter = (key: string) => (isOn(key) ? text(key, COOKIE_NAME) : undefined);
  const sameSite = settings.choice('web.session.same-site', ['lax', 'strict', 'none']) ?? 'lax';
  const secure = settings.get('web.session.secure', Boolean);
  if (sameSite === 'none' && secure === false) {
    const message = 'Browsers drop a cookie that has SameSite=None and is not Secure, so no session will last.';
    const remedy = 'Remove web.session.secure=false, or set web.session.same-site=lax.';
    setup.warn(problem('INVALID_VALUE', settings.placeOf('web.session.secure'), message, remedy));
  }
  for (const key of ['server.keep-alive-timeout', 'server.shutdown-delay', 'web.sse.heartbeat'])
    warnOfMissingUnit(setup, key);
  // `WebApplication.run` has read this already. Under any other server, a bad value is reported from here.
  hasShutdownHook(settings);
  const mapping = settings.get('web.static.mapping');
  const servesDefaultFolder = mapping !== undefined && !settings.has('web.static.location');
  const host = settings.get('server.host') || undefined;
  const ui = routePath('web.openapi.ui')?.replace(/\/$/, '');

  return {
    port: number('server.port', PORT) ?? 8080,
    host,
    contextPath: `/${text('server.context-path', CONTEXT_PATH) ?? ''}/`.replace(/\/+/g, '/').slice(0, -1),
    // Longer than a load balancer's usual 60 seconds, so that it never sends a request on a connection that is closing.
    keepAliveTimeout: number('server.keep-alive-timeout', DELAY) ?? 72_000,
    trustProxy: settings.get('server.trust-proxy', [String]) ?? [],
    accessLog: settings.get('server.access-log', Boolean) ?? false,
    shutdownDelay: number('server.shutdown-delay', DELAY) ?? 0,
    shutdownTimeout: number('server.shutdown-timeout', DELAY) ?? 10_000,
    management: {
      port: isOn('management.port') ? number('management.port', PORT) : undefined,
      host: settings.get('management.host') || host,
    },
    hiddenMethod: settings.get('web.hidden-method', Boolean) ?? false,
    heartbeat: number('web.sse.heartbeat', DELAY) ?? 15_000,
    locale: settings.parse('web.locale', LOCALE) as Intl.Locale | undefined,
    localeParameter: parameter('web.locale-parameter'),
    theme: {
      name: settings.get('web.theme') || undefined,
      parameter: parameter('web.theme-parameter'),
      folder: readFolder(setup, 'web.theme-location'),
    },
    messagesBasename: settings.get('web.messages.basename') || 'messages',
    limits: {
      bodySize: settings.get('web.max-body-size', 'size') ?? MIB,
      uploadSize: settings.get('web.max-upload-size', 'size') ?? 100 * MIB,
      uploadFolder: readFolder(setup, 'web.upload.location') ?? tmpdir(),
      fields: number('web.max-fields', COUNT) ?? 10_000,
      depth: number('web.max-depth', COUNT) ?? 32,
      listIndex: number('web.max-list-index', COUNT) ?? 10_000,
    },
    session: {
      timeout: number('web.session.timeout', LIFETIME) ?? 30 * 60_000,
      cookieName: text('web.session.cookie-name', COOKIE_NAME) ?? 'SESSION',
      sameSite,
      secure,
      maxMemory: settings.get('web.session.max-memory', 'size') ?? 64 * MIB,
      storeTimeout: number('web.session.store-timeout', TIMEOUT) ?? 2000,
    },
    view: {
      folder: readFolder(setup, 'web.view.prefix') ?? setup.findPath('views'),
      suffix: settings.get('web.view.suffix') ?? '.eta',
      cache: settings.get('web.view.cache', Boolean) ?? true,
    },
    static: {
      folder: servesDefaultFolder
        ? setup.findPath('static', settings.placeOf('web.static.mapping'))
        : readFolder(setup, 'web.static.location'),
      mapping: mapping ?? '/**',
      maxAge: settings.get('web.static.max-age', 'duration') ?? 0,
    },
    openapi: {
      path: routePath('web.openapi.path') ?? (ui === undefined ? undefined : `${ui}/openapi.json`),
      ui,
      title: settings.get('web.openapi.title') || 'API',
      version: settings.get('web.openapi.version') || '1.0.0',
    },
  };
}

export function hasShutdownHook(settings: Setup['settings']): boolean {
  return settings.get('server.shutdown-hook', Boolean) ?? true;
}

export function warnOfUnknownKeys({ settings }: Setup): void {
  for (const [prefix, known] of Object.entries(KEYS)) settings.checkKeys(prefix, known.split(/\s+/), 'warn');
}

/** Proxies and Kubernetes count these in seconds. The same number as milliseconds shows only as requests that are lost. */
function warnOfMissingUnit(setup: Setup, key: string): void {
  const text = setup.settings.get(key)?.trim() ?? '';
  if (!/^[1-9]\d{0,2}$/.test(text)) return;
  const message = `A duration without a unit is in milliseconds, so this is ${text} ms.`;
  setup.warn(problem('INVALID_VALUE', setup.settings.placeOf(key), message, `Write ${text}s or ${text}ms.`));
}

function within(type: unknown, lowest: number, highest: number, expected: string): Conversion {
  return {
    expected,
    parse(text) {
      const value = conversionTo(type)!.parse(text) as number;
      return Number.isInteger(value) && value >= lowest && value <= highest ? value : undefined;
    },
  };
}

function matching(pattern: RegExp, expected: string): Conversion {
  return { expected, parse: (text) => (pattern.test(text) ? text : undefined) };
}
