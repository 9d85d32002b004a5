import { conversionTo, type Conversion, type Setup } from '@mini/core';
import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import type { Limits } from './request/fields.js';
import { parseLocale } from './request/locale.js';
import type { SessionSettings } from './session/sessions.js';

/** Every key under `server.` and `web.`, with its default filled in and its folder found. */
export interface WebSettings {
  readonly port: number;
  readonly host: string | undefined;
  /** Empty, or a path that starts with a slash and does not end in one. */
  readonly contextPath: string;
  readonly shutdownTimeout: number;
  readonly shutdownHook: boolean;
  readonly hiddenMethod: boolean;
  readonly locale: Intl.Locale | undefined;
  readonly messagesBasename: string;
  readonly limits: Limits;
  readonly session: SessionSettings;
  readonly view: { readonly folder: string | undefined; readonly suffix: string; readonly cache: boolean };
  readonly static: { readonly folder: string | undefined; readonly mapping: string; readonly maxAge: number };
}

const KEYS = {
  server: 'port host context-path shutdown-timeout shutdown-hook',
  web: `hidden-method locale messages.basename upload.location
    max-body-size max-upload-size max-fields max-depth max-list-index
    session.timeout session.cookie-name session.same-site session.secure session.max-memory session.store-timeout
    view.prefix view.suffix view.cache static.location static.mapping static.max-age`,
};

const MIB = 2 ** 20;
/** Past this, Node's timers fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

const PORT = within(Number, 0, 65_535, 'a port from 1 to 65535, or 0 for any that is free');
const COUNT = within(Number, 1, Number.MAX_SAFE_INTEGER, 'a whole number above 0');
const LIFETIME = within('duration', 1, Number.MAX_SAFE_INTEGER, 'a duration above 0, such as 30m');
const DELAY = within('duration', 0, LONGEST_TIMER, 'a duration of at most 24d, such as 10s');
const PATIENCE = within('duration', 1, LONGEST_TIMER, 'a duration above 0 and of at most 24d, such as 2s');
const COOKIE_NAME = matching(/^[\w.-]+$/, 'a name made of letters, digits, "_", "." and "-"');
const CONTEXT_PATH = matching(/^(?!.*(^|\/)\.\.?(\/|$))[\w.~/-]*$/, 'a path of plain ASCII names, such as /shop');
const LOCALE: Conversion = { expected: 'a language tag, such as en or de-CH', parse: parseLocale };

export function readSettings(setup: Setup): WebSettings {
  const { settings } = setup;
  const number = (key: string, conversion: Conversion) => settings.parse(key, conversion) as number | undefined;
  const text = (key: string, conversion: Conversion) => settings.parse(key, conversion) as string | undefined;
  const folder = (key: string): string | undefined => {
    const name = settings.get(key);
    const place = settings.placeOf(key);
    const path = name ? setup.findPath(name, place) : undefined;
    if (path === undefined || statSync(path).isDirectory()) return path;
    setup.error({ code: 'INVALID_VALUE', place, message: `"${name}" is a file.`, remedy: 'Name a folder.' });
    return undefined;
  };
  const mapping = settings.get('web.static.mapping');
  const servesDefaultFolder = mapping !== undefined && !settings.has('web.static.location');

  return {
    port: number('server.port', PORT) ?? 8080,
    host: settings.get('server.host') || undefined,
    contextPath: `/${text('server.context-path', CONTEXT_PATH) ?? ''}/`.replace(/\/+/g, '/').slice(0, -1),
    shutdownTimeout: number('server.shutdown-timeout', DELAY) ?? 10_000,
    shutdownHook: settings.get('server.shutdown-hook', Boolean) ?? true,
    hiddenMethod: settings.get('web.hidden-method', Boolean) ?? false,
    locale: settings.parse('web.locale', LOCALE) as Intl.Locale | undefined,
    messagesBasename: settings.get('web.messages.basename') || 'messages',
    limits: {
      bodySize: settings.get('web.max-body-size', 'size') ?? MIB,
      uploadSize: settings.get('web.max-upload-size', 'size') ?? 100 * MIB,
      uploadFolder: folder('web.upload.location') ?? tmpdir(),
      fields: number('web.max-fields', COUNT) ?? 10_000,
      depth: number('web.max-depth', COUNT) ?? 32,
      listIndex: number('web.max-list-index', COUNT) ?? 10_000,
    },
    session: {
      timeout: number('web.session.timeout', LIFETIME) ?? 30 * 60_000,
      cookieName: text('web.session.cookie-name', COOKIE_NAME) ?? 'SESSION',
      sameSite: settings.choice('web.session.same-site', ['lax', 'strict', 'none']) ?? 'lax',
      secure: settings.get('web.session.secure', Boolean),
      maxMemory: settings.get('web.session.max-memory', 'size') ?? 64 * MIB,
      storeTimeout: number('web.session.store-timeout', PATIENCE) ?? 2000,
    },
    view: {
      folder: folder('web.view.prefix') ?? setup.findPath('views'),
      suffix: settings.get('web.view.suffix') ?? '.eta',
      cache: settings.get('web.view.cache', Boolean) ?? true,
    },
    static: {
      folder: servesDefaultFolder
        ? setup.findPath('static', settings.placeOf('web.static.mapping'))
        : folder('web.static.location'),
      mapping: mapping ?? '/**',
      maxAge: settings.get('web.static.max-age', 'duration') ?? 0,
    },
  };
}

export function warnOfUnknownKeys({ settings }: Setup): void {
  for (const [prefix, known] of Object.entries(KEYS)) settings.checkKeys(prefix, known.split(/\s+/), 'warn');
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
