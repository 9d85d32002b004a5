import { configuredSecrets, type ConfiguredValues } from './detection/configured-secrets.js';
import { SecretNames } from './detection/secret-names.js';
import { MaskedJson } from './record/masked-json.js';
import { JsonRecord, type MaskedRecord } from './record/masked-record.js';

/** Keeps secrets out of what is written to a log or a trace. Extensions get it as `setup.masker`. */
export interface Masker {
  /** Whether a key, parameter or method with this name is taken to hold a secret. */
  isSecret(name: string): boolean;
  /** The text without the secrets that it shows by their shape, or that the configuration holds. */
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
  /** A masker that knows these names as well. */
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
