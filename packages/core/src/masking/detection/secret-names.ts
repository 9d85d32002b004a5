import { HEX_ID, isKeyOfSecret, TOPIC } from '../../../../internal/secret-keys.js';
import { holderOf, type Holder } from './secret-holders.js';

const BUILT_IN = [
  'password',
  'passwd',
  'passphrase',
  'token',
  'secret',
  'authorization',
  'apikey',
  'accesskey',
  'privatekey',
  'credential',
  'cookie',
];

/** Secret names that also occur inside ordinary ones. They are matched against a name that is split into words. */
const WORDS = [
  /pwd|pswd|jwt|auth(?![a-z])|auth(?:key|header|code)|(?<![a-z])t?otp(?![a-z])/,
  // `dbPass` and `pwHash` are passwords, but `passRate` and `bypass` are not.
  /(?:(?<!by|com|ask|over|under|low|high)pass|ps?w)[^a-z]*(?:$|hash|confirm|code)/,
  /(?<![a-z])salts?(?![a-z]|[^a-z]*(?:rounds|length|size))/,
  /(?:account|signing|(?:en|de)crypt(?:ion)?|cipher|master|hmac|session)[^a-z]*keys?(?![a-z])/,
  /(?<!pos|as)sess(?:ion)?[^a-z]*ids?(?![a-z])|^(?:connect\.)?sid$/,
  /(?<![a-z])(?:(?:credit|debit)?card|cc)[^a-z]*(?:numbers?|num|no)(?![a-z])|(?<![a-z])cv[vc](?![a-z])|security[^a-z]*code/,
];

const PLAIN_WORD = /^[a-z]{1,15}$/;

const MAX_REMEMBERED = 2000;
const MAX_LENGTH = 1000;
const HEADER_NAME = /^[\w-]{3,40}$/;
const PLAIN = /^[\w$ -]{1,40}$/;

interface NameInfo {
  readonly isSecret: boolean;
  /** What the name says that its value is, where a part of such a value is secret. */
  readonly holds: Holder | undefined;
  /** The name as a JSON key, after `{` and after `,`. Unset for an unusual name, which may itself contain a secret. */
  readonly asFirst: string | undefined;
  readonly asNext: string | undefined;
}

/** Recognises the names of secrets, ignoring letter case and punctuation. */
export class SecretNames {
  readonly #added: readonly string[];
  readonly #parts: readonly string[];
  readonly #cache = new Map<string, NameInfo>();

  /** `added` are the user's extra names. For a path such as `user.pin`, only the last part is used. */
  constructor(added: readonly string[]) {
    this.#added = added.map((name) => lettersOf(name.slice(name.lastIndexOf('.') + 1))).filter((name) => name !== '');
    this.#parts = [...BUILT_IN, ...this.#added];
  }

  has(name: string): boolean {
    return this.infoOn(name).isSecret;
  }

  /** Whether an item of a list is the value of a secret header, or follows `AUTH <user>` in a Redis command. */
  isSecretItem(items: readonly unknown[], index: number): boolean {
    if (index >= 2 && items[index - 2] === 'AUTH') return true;
    if (index % 2 === 0 || items.length % 2 === 1) return false;
    const name = items[index - 1];
    const value = items[index];
    return this.isSecretPair(name, value) && !(TOPIC.test(String(name)) && isPlainWord(value));
  }

  /** Whether a name and a value look like a secret header, such as `'Cookie', 'a=1'`. */
  isSecretPair(name: unknown, value: unknown): boolean {
    return typeof name === 'string' && isText(value) && HEADER_NAME.test(name) && !HEX_ID.test(name) && this.has(name);
  }

  /** Whether a key and a value look like a secret setting, such as `'smtp.password', 'hunter2'`. */
  isSecretSetting(key: unknown, value: unknown): boolean {
    return isText(value) && isKeyOfSecret(key, (name) => this.has(name));
  }

  /** Whether the name ends with one of the user's extra names. */
  isAdded(name: string): boolean {
    return this.#added.some((added) => lettersOf(name).endsWith(added));
  }

  infoOn(name: string): NameInfo {
    let info = this.#cache.get(name);
    if (info) return info;
    const start = name.slice(0, MAX_LENGTH);
    const letters = lettersOf(start).replace(/secretar(?=[yi])/g, '');
    const words = wordsOf(start);
    const isPlain = PLAIN.test(name);
    // Unlike `+`, `join` gives flat strings, which are quicker to copy into each record.
    info = {
      isSecret: this.#parts.some((part) => letters.includes(part)) || WORDS.some((pattern) => pattern.test(words)),
      holds: holderOf(words),
      asFirst: isPlain ? ['{"', name, '":'].join('') : undefined,
      asNext: isPlain ? [',"', name, '":'].join('') : undefined,
    };
    if (this.#cache.size === MAX_REMEMBERED) this.#cache.clear();
    if (isPlain) this.#cache.set(name, info);
    return info;
  }
}

function isText(value: unknown): boolean {
  return typeof value === 'string' || Array.isArray(value);
}

function isPlainWord(value: unknown): boolean {
  return typeof value === 'string' && PLAIN_WORD.test(value);
}

function lettersOf(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Splits a name into words: `xAPIAuth` gives `x api auth`. A name of up to four letters is not split. */
function wordsOf(name: string): string {
  if (name.length <= 4) return name.toLowerCase();
  return name.replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/g, ' ').toLowerCase();
}
