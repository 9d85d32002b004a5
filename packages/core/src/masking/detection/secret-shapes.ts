import { secretsInKeyValueText } from './key-value-text.js';
import type { SecretNames } from './secret-names.js';
import { nextMatch, type Span } from './spans.js';

// Each pattern consumes what it has looked at, or looks a bounded way ahead, so that the time is linear.

/** A quick first test: text that does not match this contains no secret's shape. */
export const SHAPE_HINT = /[:=$]|["'],|eyJ|earer|EARER|asic |-----|<\//;

const JWT = /eyJ[\w-]{6,}(?:\.[\w-]*)*/g;
const AUTH_SCHEME = /\b(Bearer|bearer|BEARER|Basic)(?: +|%20)([\w.~+/=%|:-]+)/g;
const PROSE_AFTER_BEARER = /^(?:(?:tokens?|auth|authentication|scheme|header|is|of)[.:]?$|realm=|error=)/i;
const PRIVATE_KEY = /-----BEGIN [A-Z\d ]{0,30}PRIVATE KEY(?: BLOCK)?-----[^]*?(?:-----END [A-Z\d ]{0,50}-----|$)/g;
const PASSWORD_HASH = /\$(?:2[abxy]|argon2(?:id|i|d)|scrypt|pbkdf2[\w-]{0,10})\$[\w$./+=,-]{20,}/g;

const URL_USER = /:\/\/(?!\[)[^\s:/?#"]*:/g;
const URL_END = /\s|"(?=[,:}\]]|$)|:\/\//g;
const PORT = /^\d{1,5}(?:$|[/?#,;)'"\\])/;
const HOST_AND_QUERY = /^[\w.:,-]+\/[^@?]*\?[\w.-]+=/;
/** Finds the `@` that ends a URL's password which contains spaces, up to 64 characters on. */
const BLANKS_IN_PASSWORD = /^[^\r\n@/]{0,64}@/;
/** If text ends this far into what looks like a secret, the secret is taken to have been truncated. */
const TRUNCATED_LENGTH = 200;

/**
 * Finds secrets by their shape: URL passwords, key-value pairs, credentials, JWTs, private keys and password hashes.
 */
export function secretShapes(text: string, names: SecretNames): Span[] {
  return [
    ...urlPasswords(text),
    ...secretsInKeyValueText(text, names),
    ...credentials(text),
    ...spansOf(text, JWT).filter((span) => isJwt(text, span)),
    ...spansOf(text, PRIVATE_KEY),
    ...spansOf(text, PASSWORD_HASH),
  ];
}

function matchesOf(text: string, pattern: RegExp): RegExpExecArray[] {
  const matches = [];
  pattern.lastIndex = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) matches.push(match);
  return matches;
}

function spansOf(text: string, pattern: RegExp): Span[] {
  return matchesOf(text, pattern).map(({ index, 0: found }) => ({ start: index, end: index + found.length }));
}

function isJwt(text: string, { start, end }: Span): boolean {
  return text.slice(start, end).includes('.') || (end === text.length && end - start > TRUNCATED_LENGTH);
}

/** Finds the credential after `Bearer` or `Basic`, unless what follows is ordinary prose. */
function credentials(text: string): Span[] {
  return matchesOf(text, AUTH_SCHEME).flatMap(({ index, 0: found, 1: scheme, 2: value = '' }) => {
    const end = index + found.length;
    return isCredential(scheme, value) ? [{ start: end - value.length, end }] : [];
  });
}

function isCredential(scheme: string | undefined, value: string): boolean {
  if (scheme === 'Basic') return value.length >= 8 && /^[ -9;-~]*:[^\p{Cc}\uFFFD]*$/u.test(fromBase64(value));
  if (scheme === 'bearer' && /^[a-z]{1,15}[.:]?$/.test(value)) return false;
  return !PROSE_AFTER_BEARER.test(value);
}

function fromBase64(text: string): string {
  return Buffer.from(text, 'base64').toString();
}

function urlPasswords(text: string): Span[] {
  return matchesOf(text, URL_USER).flatMap(({ index, 0: found }) => {
    const start = index + found.length;
    const isWeb = /(?:http|ws)s?$/i.test(text.slice(Math.max(0, index - 5), index));
    const length = passwordLength(text, start, isWeb);
    return length > 0 ? [{ start, end: start + length }] : [];
  });
}

/** The length of a URL's password, or 0 for a port. A password may be unescaped, so `/`, `#` and `@` do not end it. */
function passwordLength(text: string, start: number, isWeb: boolean): number {
  const end = nextMatch(text, URL_END, start);
  const rest = text.slice(start, end);
  const first = rest.indexOf('@');
  if (PORT.test(rest) && (isWeb || first < 0 || rest.slice(0, first).includes('='))) return 0;
  if (first >= 0) return HOST_AND_QUERY.test(rest.slice(first + 1)) ? first : rest.lastIndexOf('@');
  if (end === text.length) return rest.length > TRUNCATED_LENGTH ? rest.length : 0;
  if (isWeb || /^\d/.test(rest) || text[end] !== ' ') return 0;
  const more = BLANKS_IN_PASSWORD.exec(text.slice(end, end + 65));
  return more ? rest.length + more[0].length - 1 : 0;
}
