import { configuredSecrets, type ConfiguredValues } from './detection/configured-secrets.js';
import { SecretNames } from './detection/secret-names.js';
import { MaskedJson } from './record/masked-json.js';
import { JsonRecord, type MaskedRecord } from './record/masked-record.js';

/** Keeps secrets out of what is written to a log or a trace. Extensions get it as `setup.masker`. */
export interface Masker {
  /** Whether a key, parameter or method with this name is taken to hold a secret. */
  isSecret(name: string): boolean;
  /** Masks the secrets in a text: those with a known shape, and the values of secret configuration keys. */
  text(text: string): string;
  /**
   * Starts one record. A value that is masked in one of its fields is masked in all of them.
   *
   * @example
   * const record = setup.masker.record();
   * record.add('user', { name: 'ada', password: 'hunter2' });
   * record.add('note', 'hunter2 was refused');
   * record.fields(); // { user: { name: 'ada', password: '***' }, note: '*** was refused' }
   */
  record(): MaskedRecord;
  /** Gives a masker that treats these names as secret too. */
  with(names: readonly string[]): Masker;
}

export function createMasker(configuration: ConfiguredValues, added: readonly string[]): Masker {
  const names = new SecretNames(added);
  const configured = (): string[] => configuredSecrets(configuration, names);
  return {
    isSecret: (name) => names.has(name),
    text(text) {
      const json = new MaskedJson(names);
      for (const secret of configured()) json.secrets.add(secret);
      return json.masked(text, Infinity);
    },
    record: () => new JsonRecord(names, configured),
    with: (more) => createMasker(configuration, [...added, ...more]),
  };
}
