import type { MaskedRecord, Masker, MethodInfo } from '@mini/core';
import { relax } from '../../../../internal/names.js';
import type { AdvisedMethod } from '../../kinds/aspect-kind.js';

/** The end of a signature such as `Accounts.hashPassword`, `PasswordEncoder.matches` or `BcryptService.hash`. */
const HANDLES_PASSWORDS =
  /passw(?:or)?d\w*$|(?:passw|bcrypt|argon|hasher|hashing)\w*\.(?:hash|encode|verify|compare|match|check|validate)\w*$/i;
/** What such a method takes besides passwords: whose it is, and where to write to. */
const IDENTIFIES = /(?:^id|Id|ID|_id|[uU]ser|[nN]ame|[mM]ail|[lL]ogin|[aA]ccount|[aA]ddress|^to|[lL]ocale)$/;
const PLAIN_TEXT = /^(?:plain|plaintext|cleartext)$/;

/** Gives a function that hides, in a record, the arguments that the names of a method and its parameters call secret. */
export function argumentHider(
  { method, signature }: AdvisedMethod,
  masker: Masker,
): (args: readonly unknown[], record: MaskedRecord) => readonly unknown[] {
  const handlesPasswords = HANDLES_PASSWORDS.test(signature);
  const secret = new Set<number>();
  const secretIfText = new Set<number>();
  let restFrom = Infinity;
  // An override may hand its arguments on under other names, so those of what it overrides count too.
  for (let each: MethodInfo | undefined = method; each; each = each.overrides) {
    for (const [index, { name = '', isRest }] of each.parameters.entries()) {
      if (masker.isSecret(name)) {
        secret.add(index);
        if (isRest) restFrom = Math.min(restFrom, index);
      } else if (PLAIN_TEXT.test(relax(name)) || (handlesPasswords && !IDENTIFIES.test(name))) {
        secretIfText.add(index);
      }
    }
  }
  if (secret.size === 0 && secretIfText.size === 0) return (args) => args;
  const isSecret = (value: unknown, index: number): boolean =>
    secret.has(index) || index >= restFrom || (typeof value === 'string' && secretIfText.has(index));
  return (args, record) => args.map((value, index) => (isSecret(value, index) ? record.hide(value) : value));
}
