import Negotiator from 'negotiator';
import type { IncomingHttpHeaders } from 'node:http';

/** Browsers send a handful, and each costs an `Intl.Locale`. */
const MAX_LANGUAGES = 20;

/** Reads `de-CH`, and Java's `de_CH`. */
export function parseLocale(tag: string): Intl.Locale | undefined {
  try {
    return new Intl.Locale(tag.replaceAll('_', '-'));
  } catch {
    return undefined;
  }
}

/** The well-formed languages in `Accept-Language`, best first. */
export function acceptedLocales(headers: IncomingHttpHeaders): Intl.Locale[] {
  const tags = new Negotiator({ headers }).languages().slice(0, MAX_LANGUAGES);
  return tags.flatMap((tag) => (tag === '*' ? [] : (parseLocale(tag) ?? [])));
}
