import type { SecretNames } from './secret-names.js';

/**
 * A key with one of these anywhere in it is secret. `auth` and `cookie` are left out, because of keys like
 * `auth.issuer`.
 */
const SECRET_GROUP = /passw(or)?d|secret|token|credential|authorization|(api|private|access)[-_.]?key/i;

/** The part of the configuration that masking needs. */
export interface ConfiguredValues {
  valuesOf(isWanted: (key: string) => boolean): string[];
}

/** The values of the keys and environment variables that hold a secret. */
export function configuredSecrets(configuration: ConfiguredValues, names: SecretNames): string[] {
  return configuration
    .valuesOf((key) => isSecretKey(key, names))
    .filter((value) => value.length >= 4 && value !== 'true' && value !== 'false');
}

function isSecretKey(key: string, names: SecretNames): boolean {
  if (SECRET_GROUP.test(key) || names.isAdded(key)) return true;
  // `PWD` is the shell's working directory, and not a password.
  if (key === 'PWD') return false;
  const isVariable = key === key.toUpperCase();
  const [last = '', before = ''] = key.split(isVariable ? /[._]/ : '.').reverse();
  if (last.toLowerCase() !== 'key') return names.has(last);
  // `jwt.key` and `signing.key` are secrets, though `key` alone is not.
  return names.has(before) || names.has(`${before}.key`);
}
