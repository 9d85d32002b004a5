/** A key, such as `JWT_SECRET`, `smtp.password` or `/prod/db/password`. A sentence, an address or `/login` is none. */
const KEY = /^(?!\/[^/]*$)[\w.:/-]{3,200}$/;
/** Most arguments that look like names are UUIDs and the like, which are quicker to rule out than to look up. */
export const HEX_ID = /^[\da-f-]{12,}$/;

/** These words group ordinary settings too, as in `auth.issuer` and `/auth/login`. `jwt.key` is still a secret. */
const GROUP = /(?<![^.:/])(?:o?auth|jwt|cookies?)[.:/](?!key$)/gi;

/** On their own, these words are more often a topic, as in the tags `['auth', 'billing']`, than a secret's name. */
export const TOPIC = /^(?:o?auth|jwt|pass|cookies|tokens|secrets|passwords|[sS]id)$/;

/** Whether a value is a key under which a secret is read or written, as the argument of `get('JWT_SECRET')` is. */
export function isKeyOfSecret(value: unknown, isSecretName: (name: string) => boolean): boolean {
  if (typeof value !== 'string' || HEX_ID.test(value)) return false;
  return KEY.test(value) && !TOPIC.test(value) && isSecretName(value.replace(GROUP, ''));
}
