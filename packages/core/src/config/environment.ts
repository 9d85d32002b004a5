import { conversionTo, type Converted, type ValueType } from './converters.js';
import { parseProperty } from './settings.js';
import type { Sources } from './sources.js';

/**
 * Reads the application's configuration, whether a key comes from a file, an environment variable or code.
 *
 * A bean can have it injected.
 *
 * @example
 * const port = context.environment.get('mail.port', Number) ?? 25;
 */
export class Environment {
  /** The active profiles; `['default']` when none was chosen. */
  readonly profiles: readonly string[];
  readonly #sources: Sources;

  /** @internal */
  constructor(sources: Sources, profiles: readonly string[]) {
    this.#sources = sources;
    this.profiles = profiles;
  }

  /** The key's value with its placeholders expanded. Throws if it is set but is not of the given type. */
  get<T extends ValueType = StringConstructor>(key: string, type?: T): Converted<T> | undefined {
    const conversion = conversionTo(type ?? String);
    const property = this.#sources.find(key, 'exact', conversion?.item !== undefined);
    if (!property) return undefined;
    const value = conversion && parseProperty(property, conversion, this.#sources);
    if (value !== undefined) return value as Converted<T>;
    throw new TypeError(`${property.place} must be ${conversion?.expected ?? 'read as a type that text can become'}.`);
  }
}
