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

/** Short secret words. `auth` and `otp` also occur inside ordinary words, so they need a word boundary. */
const SHORT_WORD = /pwd|pswd|jwt|auth(?![a-z])|auth(?:key|header|code)|(?<![a-z])t?otp(?![a-z])/;

/** `dbPass` and `pwHash` are passwords, but `passRate` and `bypass` are not. */
const SHORT_PASSWORD = /(?:(?<!by|com|ask|over|under|low|high)pass|ps?w)[^a-z]*(?:$|hash|confirm|code)/;

/** In a list of tags such as `['auth', 'billing']`, these words are topics, and not headers followed by a value. */
const TOPIC = /^(?:o?auth|jwt|pass|cookies|tokens|secrets|passwords)$/;
const PLAIN_WORD = /^[a-z]{1,15}$/;

const MAX_REMEMBERED = 2000;
const MAX_LENGTH = 1000;
const HEADER_NAME = /^[\w-]{3,40}$/;
const PLAIN = /^[\w$ -]{1,40}$/;

interface NameInfo {
  readonly isSecret: boolean;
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
    if (typeof name !== 'string' || (typeof value !== 'string' && !Array.isArray(value))) return false;
    return HEADER_NAME.test(name) && this.has(name);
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
      isSecret:
        this.#parts.some((part) => letters.includes(part)) || SHORT_WORD.test(words) || SHORT_PASSWORD.test(words),
      asFirst: isPlain ? ['{"', name, '":'].join('') : undefined,
      asNext: isPlain ? [',"', name, '":'].join('') : undefined,
    };
    if (this.#cache.size === MAX_REMEMBERED) this.#cache.clear();
    if (isPlain) this.#cache.set(name, info);
    return info;
  }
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
