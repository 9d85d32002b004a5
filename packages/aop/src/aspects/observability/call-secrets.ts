import type { MaskedRecord, Masker, MethodInfo } from '@mini/core';
import { relax } from '../../../../internal/names.js';
import type { AdvisedMethod } from '../../kinds/aspect-kind.js';

/** Matches a method that handles passwords, such as `Accounts.hashPassword` or `PasswordEncoder.matches`. */
const HANDLES_PASSWORDS =
  /passw(?:or)?d\w*$|(?:passw|bcrypt|argon|hasher|hashing)\w*\.(?:hash|encode|verify|compare|match|check|validate)\w*$/i;
/** The parameters of a password method that are not secret: ids, user names, addresses and the locale. */
const IDENTIFIES = /(?:^id|Id|ID|_id|[uU]ser|[nN]ame|[mM]ail|[lL]ogin|[aA]ccount|[aA]ddress|^to|[lL]ocale)$/;
const PLAIN_TEXT = /^(?:plain|plaintext|cleartext)$/;

/** Gives a function that masks a call's secret arguments, judging by the names of the method and its parameters. */
export function argumentHider(
  { method, signature }: AdvisedMethod,
  masker: Masker,
): (args: readonly unknown[], record: MaskedRecord) => readonly unknown[] {
  const handlesPasswords = HANDLES_PASSWORDS.test(signature);
  const secret = new Set<number>();
  const secretIfText = new Set<number>();
  let restFrom = Infinity;
  // An override may rename its parameters, so the names in the overridden methods count too.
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
