import { token } from '@mini/core';
import type { IncomingMessage } from 'node:http';

type LocaleAnswer = Intl.Locale | string | null | undefined | void;

/** Chooses a request's locale. Giving nothing leaves that to `web.locale-parameter` and `Accept-Language`. */
export interface LocaleResolver {
  resolveLocale(request: IncomingMessage): LocaleAnswer | Promise<LocaleAnswer>;
}

/** Provide a bean under this token to choose the locale that handlers, views and messages use. */
export const LocaleResolver = token<LocaleResolver>('LocaleResolver');

type ThemeAnswer = string | null | undefined | void;

/** Chooses a request's theme. Giving nothing leaves that to `web.theme-parameter` and `web.theme`. */
export interface ThemeResolver {
  resolveThemeName(request: IncomingMessage): ThemeAnswer | Promise<ThemeAnswer>;
}

/** Provide a bean under this token to choose the theme that views read with `it.theme(key)`. */
export const ThemeResolver = token<ThemeResolver>('ThemeResolver');
