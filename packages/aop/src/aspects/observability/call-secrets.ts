import type { MaskedRecord, Masker, MethodInfo } from '@mini/core';
import { relax } from '../../../../internal/names.js';
import { isKeyOfSecret } from '../../../../internal/secret-keys.js';
import { isObject } from '../../../../internal/type-checks.js';
import type { AdvisedMethod } from '../../kinds/aspect-kind.js';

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
const PLAIN_TEXT = /^(?:plain|plaintext|cleartext)$/;
/** A name under which part of a value may be secret, as a card's `number` and a session's `id` are. */
const MAY_HOLD_SECRET = /card|session|^pan$/i;

interface Parameter {
  /** Its name, and its names in the methods that this one overrides. */
  readonly names: readonly string[];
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
  readonly #method: MethodInfo;
  /** The class's name and the method's. */
  readonly #title: string;
  readonly #isCipher: boolean;
  readonly #givesClearText: boolean;
  readonly #returnsSecret: boolean;
  readonly #mayReturnHolder: boolean;
  readonly #parameters: Parameter[] = [];

  constructor({ method, signature }: AdvisedMethod, masker: Masker) {
    this.#isSecretName = (name) => masker.isSecret(name);
    this.#method = method;
    this.#title = signature.split('.').slice(-2).join('.');
    this.#isCipher = CIPHER_METHOD.test(this.#title) || CIPHER_CLASS.test(this.#title);
    this.#givesClearText = this.#isCipher && !GIVES_CIPHERTEXT.test(this.#title);
    this.#returnsSecret = masker.isSecret(method.name) || DERIVES_KEY.test(this.#title);
    this.#mayReturnHolder = MAY_HOLD_SECRET.test(method.name);
  }

  /** The arguments, with `***` for each secret one. */
  hideArguments(args: readonly unknown[], record: MaskedRecord): readonly unknown[] {
    return args.map((value, index) => {
      const { names, secretName, hidesText, hidesObjects, holderName } = this.#parameterAt(index);
      if (secretName !== undefined) return hideUnder(secretName, value, record);
      if (holderName !== undefined) record.learn({ [holderName]: value });
      if (typeof value !== 'string') return hidesObjects && isObject(value) ? record.hide(value) : value;
      const isWrittenSecret = this.#hasKeyOfSecret(args, index) && !names.some((name) => ID.test(name));
      return hidesText || isWrittenSecret ? record.hide(value) : value;
    });
  }

  /** The result, or `***`. The text from `issueToken` is a secret, but the user from `findByToken` is not. */
  hideResult(result: unknown, args: readonly unknown[], record: MaskedRecord): unknown {
    if (this.#mayReturnHolder) record.learn({ [this.#method.name]: result });
    if (!isText(result)) return this.#givesClearText && isObject(result) ? record.hide(result) : result;
    const isSecret = this.#returnsSecret || this.#givesClearText || this.#hasKeyOfSecret(args, args.length);
    return isSecret ? record.hide(result) : result;
  }

  /** Whether one of the arguments before `end` names a secret, as in `get('JWT_SECRET')`. */
  #hasKeyOfSecret(args: readonly unknown[], end: number): boolean {
    for (let index = 0; index < end; index++) if (isKeyOfSecret(args[index], this.#isSecretName)) return true;
    return false;
  }

  #parameterAt(index: number): Parameter {
    this.#parameters[index] ??= this.#describe(namesAt(this.#method, index));
    return this.#parameters[index];
  }

  #describe(names: readonly string[]): Parameter {
    const title = this.#title;
    const areAll = (pattern: RegExp): boolean => names.length > 0 && names.every((name) => pattern.test(name));
    const isPassword = (PASSWORD_METHOD.test(title) || PASSWORD_CLASS.test(title)) && !areAll(IDENTIFIES);
    const isBesideInput = this.#method.parameters.length > 1 && (areAll(ID) || areAll(CIPHER_SETTING));
    const isCipherInput = this.#isCipher && !isBesideInput;
    return {
      names,
      secretName: names.find(this.#isSecretName),
      hidesText: isPassword || isCipherInput || names.some((name) => PLAIN_TEXT.test(relax(name))),
      hidesObjects: isCipherInput,
      holderName: this.#holderOf(names),
    };
  }

  /** An `id` is a session's, and a `number` a card's, where the method, its class or another parameter says so. */
  #holderOf(names: readonly string[]): string | undefined {
    if (names.includes('id') && /(?<!pos)session/i.test(this.#title)) return 'session';
    const others = this.#method.parameters.map(({ name }) => name).join();
    if (names.includes('number') && /card|cv[vc]/i.test(this.#title + others)) return 'card';
    return names.find((name) => MAY_HOLD_SECRET.test(name));
  }
}

/** The names of the parameter that takes an argument. An override may rename it, so overridden methods count too. */
function namesAt(method: MethodInfo, index: number): string[] {
  const names = [];
  for (let each: MethodInfo | undefined = method; each; each = each.overrides) {
    const parameter = each.parameters[index] ?? each.parameters.find(({ isRest }) => isRest);
    if (parameter?.name) names.push(parameter.name);
  }
  return names;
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
