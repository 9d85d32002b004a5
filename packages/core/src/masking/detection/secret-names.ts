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

/** These also occur inside ordinary words, or across two of them, so they are looked for in a name's words. */
const SHORT_WORD = /pwd|pswd|jwt|auth(?![a-z])|auth(?:key|header|code)|(?<![a-z])t?otp(?![a-z])/;

/** `dbPass` and `pwHash` are passwords, but `passRate` and `bypass` are not. */
const SHORT_PASSWORD = /(?:(?<!by|com|ask|over|under|low|high)pass|ps?w)[^a-z]*(?:$|hash|confirm|code)/;

/** In a list of tags, these are followed by another plain word. No header has such a name with such a value. */
const TOPIC = /^(?:o?auth|jwt|pass|cookies|tokens|secrets|passwords)$/;
const PLAIN_WORD = /^[a-z]{1,15}$/;

const MAX_REMEMBERED = 2000;
const MAX_LENGTH = 1000;
const HEADER_NAME = /^[\w-]{3,40}$/;
const PLAIN = /^[\w$ -]{1,40}$/;

interface NameInfo {
  readonly isSecret: boolean;
  /** An ordinary name in JSON, as an object's first key and as a later one. Any other key may hold a secret itself. */
  readonly asFirst: string | undefined;
  readonly asNext: string | undefined;
}

/** Tells the names that secrets go by, whatever their letter case and punctuation. */
export class SecretNames {
  readonly #added: readonly string[];
  readonly #parts: readonly string[];
  readonly #cache = new Map<string, NameInfo>();

  /** Of a path such as `user.pin`, the last part counts. */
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

  /** Whether these are a secret's name and a value that could be a header's. */
  isSecretPair(name: unknown, value: unknown): boolean {
    if (typeof name !== 'string' || (typeof value !== 'string' && !Array.isArray(value))) return false;
    return HEADER_NAME.test(name) && this.has(name);
  }

  /** Whether it ends with one of the names that were added. */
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

/** `xAPIAuth` gives `x api auth`. A name as short as one of the words stays whole, whatever its capitals. */
function wordsOf(name: string): string {
  if (name.length <= 4) return name.toLowerCase();
  return name.replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/g, ' ').toLowerCase();
}
