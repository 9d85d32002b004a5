import type { MaskedRecord, Masker, MethodInfo, ParameterInfo } from '@mini/core';
import { relax } from '../../../../internal/names.js';
import { isKeyOfSecret } from '../../../../internal/secret-keys.js';
import { sourceOf, sourceTokens } from '../../../../internal/source-tokens.js';
import { isObject } from '../../../../internal/type-checks.js';
import type { ObservedMethod } from './observer.js';

// These patterns are matched against the end of a signature, such as `PasswordEncoder.matches`.

/** A method for passwords, such as `hashPassword` or `scryptHash`. */
const PASSWORD_METHOD = /(?:passw(?:or)?d|bcrypt|argon2|pbkdf|(?<![a-z])scrypt|(?<=hash)scrypt)[^.]*$/i;
const PASSWORD_CLASS =
  /(?:passw|bcrypt|scrypt|argon|pbkdf|hasher|hashing)[^.]*\.(?:hash|encode|derive|verify|compare|match|check|validate)/i;
/** A method that derives a key or a hash which has no telling shape. */
const DERIVES_KEY = /scrypt(?!o)|pbkdf/i;
/** A cipher's method, such as `encrypt` or `getDecrypted`. `listEncrypted` and `isEncryptionOn` are none. */
const CIPHER_METHOD = /(?:encrypt(?!ed|ion)|decrypt(?!ion)|cipher)[^.]*$/i;
const CIPHER_CLASS =
  /(?:cipher|cryption|cryptor)[^.]*\.(?:seal|open|(?:en|de)code|(?:un)?(?:wrap|protect|seal)|transform|process|update|final)/i;
const GIVES_CIPHERTEXT = /\.(?:encrypt|encipher|seal)[^.]*$/i;

const ID = /(?:^id|Id|ID|_id)$/;
/** The parameters that say whose secret it is: ids, user names, addresses and the locale. */
const IDENTIFIES = /(?:^id|Id|ID|_id|[uU]ser|[nN]ame|[mM]ail|[lL]ogin|[aA]ccount|[aA]ddress|^to|[lL]ocale)$/;
const CIPHER_SETTING = /^_?(?:algorithm|cipher|mode|\w*[eE]ncoding)$/;
/** What a compiler calls a parameter that it has moved into the body, for a target before ES2018. It may be a secret. */
const MADE_UP = /^(?:_\d+|_x\d*|args_\d+)$/;
const PLAIN_TEXT = /^(?:plain|plaintext|cleartext)$/;
/** A name under which part of a value may be secret, as a card's `number` and a session's `id` are. */
const MAY_HOLD_SECRET = /card|session|^pan$/i;

interface Parameter {
  readonly isId: boolean;
  /** Its name, if that is a secret's. */
  readonly secretName: string | undefined;
  readonly hidesText: boolean;
  readonly hidesObjects: boolean;
  /** Its name, if the masker needs that to find a secret in the argument. */
  readonly holderName: string | undefined;
}

/** Masks the secrets of one method's calls, judging by the names of the method, its class and its parameters. */
export class CallSecrets {
  readonly #isSecretName: (name: string) => boolean;
  readonly #methodName: string;
  /** The class's name and the method's. */
  readonly #title: string;
  readonly #isCipher: boolean;
  readonly #givesClearText: boolean;
  readonly #returnsSecret: boolean;
  readonly #mayReturnHolder: boolean;
  /** One for each position that is declared, and a last one for every further argument. */
  readonly #parameters: readonly Parameter[];

  constructor({ method, signature }: ObservedMethod, masker: Masker) {
    this.#isSecretName = (name) => masker.isSecret(name);
    this.#methodName = method.name;
    this.#title = signature.split('.').slice(-2).join('.');
    this.#isCipher = CIPHER_METHOD.test(this.#title) || CIPHER_CLASS.test(this.#title);
    this.#givesClearText = this.#isCipher && !GIVES_CIPHERTEXT.test(this.#title);
    this.#returnsSecret = masker.isSecret(method.name) || DERIVES_KEY.test(this.#title);
    this.#mayReturnHolder = MAY_HOLD_SECRET.test(method.name);
    const lists = parameterLists(method);
    const length = Math.max(...lists.map((list) => list.length)) + 1;
    this.#parameters = Array.from({ length }, (_, index) => this.#describe(namesAt(lists, index), lists[0]!));
  }

  /** The arguments, with `***` for each secret one. */
  hideArguments(args: readonly unknown[], record: MaskedRecord): readonly unknown[] {
    const keyAt = this.#findKeyOfSecret(
      args,
      args.findLastIndex((value) => typeof value === 'string'),
    );
    return args.map((value, index) => {
      const { isId, secretName, hidesText, hidesObjects, holderName } =
        this.#parameters[index] ?? this.#parameters.at(-1)!;
      if (secretName !== undefined) return hideUnder(secretName, value, record);
      if (holderName !== undefined) record.learn({ [holderName]: value });
      if (typeof value !== 'string') return hidesObjects && isObject(value) ? record.hide(value) : value;
      const isWrittenSecret = keyAt < index && !isId;
      return hidesText || isWrittenSecret ? record.hide(value) : value;
    });
  }

  /** The result, or `***`. The text from `issueToken` is a secret, but the user from `findByToken` is not. */
  hideResult(result: unknown, args: readonly unknown[], record: MaskedRecord): unknown {
    if (this.#mayReturnHolder) record.learn({ [this.#methodName]: result });
    if (!isText(result)) return this.#givesClearText && isObject(result) ? record.hide(result) : result;
    const isSecret =
      this.#returnsSecret || this.#givesClearText || this.#findKeyOfSecret(args, args.length) < args.length;
    return isSecret ? record.hide(result) : result;
  }

  /** The position of the first argument before `end` that names a secret, as in `get('JWT_SECRET')`, or `Infinity`. */
  #findKeyOfSecret(args: readonly unknown[], end: number): number {
    for (let index = 0; index < end; index++) if (isKeyOfSecret(args[index], this.#isSecretName)) return index;
    return Infinity;
  }

  /** `names` are one parameter's, and `declared` are all of the method's own parameters. */
  #describe(names: readonly string[], declared: readonly ParameterInfo[]): Parameter {
    const title = this.#title;
    const areAll = (pattern: RegExp): boolean => names.length > 0 && names.every((name) => pattern.test(name));
    const isPassword = (PASSWORD_METHOD.test(title) || PASSWORD_CLASS.test(title)) && !areAll(IDENTIFIES);
    const isBesideInput = declared.length > 1 && (areAll(ID) || areAll(CIPHER_SETTING));
    const isCipherInput = this.#isCipher && !isBesideInput;
    return {
      isId: names.some((name) => ID.test(name)),
      secretName: names.find(this.#isSecretName),
      hidesText:
        isPassword || isCipherInput || names.some((name) => PLAIN_TEXT.test(relax(name)) || MADE_UP.test(name)),
      hidesObjects: isCipherInput,
      holderName: this.#holderOf(names, declared),
    };
  }

  /** An `id` is a session's, and a `number` a card's, where the method, its class or another parameter says so. */
  #holderOf(names: readonly string[], declared: readonly ParameterInfo[]): string | undefined {
    if (names.includes('id') && /(?<!pos)session/i.test(this.#title)) return 'session';
    const others = declared.map(({ name }) => name).join();
    if (names.includes('number') && /card|cv[vc]/i.test(this.#title + others)) return 'card';
    return names.find((name) => MAY_HOLD_SECRET.test(name));
  }
}

/** The parameters of a method, and then of each method that it overrides, since an override may rename them. */
function parameterLists(method: MethodInfo): ParameterInfo[][] {
  const { parameters, implementation } = method;
  // A compiler also moves parameters into the body by reading `arguments`.
  const readsMore =
    sourceOf(implementation).includes('arguments') &&
    [...sourceTokens(implementation)].some(({ value }) => value === 'arguments');
  if (readsMore) parameters.push({ name: '_0', type: undefined, hasDefault: false, isRest: true, marks: [] });
  return [parameters, ...(method.overrides ? parameterLists(method.overrides) : [])];
}

/** The names of the parameter that takes the argument at a position. */
function namesAt(lists: readonly ParameterInfo[][], index: number): string[] {
  return lists.flatMap((list) => (list[index] ?? list.find(({ isRest }) => isRest))?.name ?? []);
}

/** Hides a secret argument. The masker is told an object's name, since that of a token's claims marks no secrets. */
function hideUnder(name: string, value: unknown, record: MaskedRecord): string {
  if (!isObject(value)) return record.hide(value);
  record.learn({ [name]: value });
  return record.hide(undefined);
}

/** Whether a result is text, or a list of texts. */
function isText(result: unknown): boolean {
  try {
    return typeof (Array.isArray(result) ? result[0] : result) === 'string';
  } catch {
    // A revoked proxy cannot be looked at, and the record says so.
    return false;
  }
}
