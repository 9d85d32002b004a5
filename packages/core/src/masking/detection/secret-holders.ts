import { types } from 'node:util';

/**
 * A value whose name does not settle what is secret in it. Of a card only the `number` is, and of a session the `id`.
 * A token's decoded claims have a secret's name, but are ordinary data such as a user's role. A `token` is
 * taken for claims only if it has a standard one.
 */
export type Holder = 'card' | 'session' | 'token' | 'claims';

const CARD = /(?<![a-z])(?:credit|debit)?cards?(?![a-z])|^pan$/;
const SESSION = /(?<![a-z])sessions?(?:[^a-z]*(?:data|info|dto|entity|record))?$/;
const TOKEN = /^(?!.*(?:pass|credential|secret|key)).*(?:jwt|token|auth)/;
const CLAIMS = /payload|claims|decoded/;

/** A date is no session's id, and neither is a short name such as a conference gives to its sessions. */
const SESSION_ID = /^(?!\d{4}-\d\d-)\S{10,}$/;
const CARD_NUMBER = /^\d(?:[ -]?\d){11,18}$/;
/** The fields that a payment card has beside its `number`, and an invoice or a parcel does not. */
const CARD_FIELD = /^(?:cv[vc]2?|exp(?:iry|iration)?_?(?:month|year|date)?|card_?holder\w*|security_?code)$/i;
const STANDARD_CLAIMS = ['sub', 'iat', 'iss', 'aud'];
/** Beside a token's claims, these fields hold the token itself. */
export const TOKEN_FIELDS = ['raw', 'value', 'key', 'signature'];

/** What a name, split into words, says that its value is. */
export function holderOf(words: string): Holder | undefined {
  if (CARD.test(words)) return 'card';
  if (SESSION.test(words)) return 'session';
  if (!TOKEN.test(words)) return undefined;
  return CLAIMS.test(words) ? 'claims' : 'token';
}

/** Whether a value has the form of a card's number. So do many ids, so this never decides alone. */
function looksLikeCardNumber(value: unknown): boolean {
  return (typeof value === 'string' || typeof value === 'number') && CARD_NUMBER.test(String(value));
}

/** Whether a field such as `creditCard` or `session` is the number or the id itself. `cardId` is no card's number. */
export function isSecretItself(holder: Holder, name: string, value: unknown): boolean {
  if (holder === 'session') return looksLikeSessionId(value);
  return holder === 'card' && /(?:card|pan)$/i.test(name) && looksLikeCardNumber(value);
}

function looksLikeSessionId(value: unknown): boolean {
  return typeof value === 'string' && SESSION_ID.test(value);
}

/** Whether a field is a session's `id` or a card's `number`. `holder` and `keys` are those of the object it is in. */
export function isSecretPart(
  holder: Holder | undefined,
  keys: readonly string[],
  key: string,
  value: unknown,
): boolean {
  if (key === 'id' || key === '_id') return holder === 'session' && looksLikeSessionId(value);
  if (key !== 'number' || !looksLikeCardNumber(value)) return false;
  return holder === 'card' || keys.some((each) => CARD_FIELD.test(each));
}

/** Whether a value under a secret's name is a token's decoded claims. */
export function isClaims(holder: Holder | undefined, value: unknown): value is object {
  if (typeof value !== 'object' || value === null || types.isProxy(value) || Array.isArray(value)) return false;
  return holder === 'claims' || (holder === 'token' && STANDARD_CLAIMS.some((claim) => Object.hasOwn(value, claim)));
}
