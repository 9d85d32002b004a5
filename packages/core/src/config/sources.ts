import { ProblemError } from '../problems/problem.js';
import { Placeholders } from './placeholders.js';
import type { Property } from './properties-file.js';

const SECRET_KEY = /passw(or)?d|secret|token|credential|authorization|(api|private|access)[-_.]?key/i;
const PASSWORD_IN_URL = /(:\/\/[^\s:/@]*:)[^\s/@]+@/g;

/** The form in which keys that ignore letter case, `-` and `_` are compared. */
export function relax(key: string): string {
  return key.toLowerCase().replace(/[-_]/g, '');
}

class Layer {
  readonly exact = new Map<string, Property>();
  readonly relaxed = new Map<string, Property>();

  constructor(properties: Iterable<Property>) {
    for (const property of properties) {
      this.exact.set(property.key, property);
      this.relaxed.set(relax(property.key), property);
    }
  }
}

/** Every source of configuration, in order of precedence. */
export class Sources {
  readonly #files: Layer;
  readonly #variables: Layer;
  readonly #options: Layer;
  readonly #placeholders = new Placeholders(
    (key) => this.find(key),
    () => this.written.map(({ key }) => key),
  );
  readonly #variablesInUse = new Set<Property>();
  readonly #ranks = new Map<Property, number>();

  /** A later file beats an earlier one, and within each list, so does a later property. */
  constructor(files: Property[][], variables: Property[], options: Property[]) {
    [...files, variables, options].forEach((source, rank) => source.forEach((each) => this.#ranks.set(each, rank)));
    this.#files = new Layer(files.flat());
    this.#variables = new Layer(variables);
    this.#options = new Layer(options);
  }

  /** What files and the `properties` option hold. Unlike environment variables, all of it is meant for us. */
  get written(): Property[] {
    return [...new Map([...this.#files.exact, ...this.#options.exact]).values()];
  }

  find(key: string, spelling: 'exact' | 'relaxed' = 'exact'): Property | undefined {
    const name = spelling === 'exact' ? key : relax(key);
    return this.#options[spelling].get(name) ?? this.#variable(key) ?? this.#files[spelling].get(name);
  }

  /** Higher for a property whose source beats another's. */
  rankOf(property: Property): number {
    return this.#ranks.get(property)!;
  }

  /** What is written under a prefix, each with the rest of its key. */
  writtenUnder(prefix: string): { rest: string; property: Property }[] {
    const depth = prefix.split('.').length;
    return this.written
      .filter(({ key }) => relax(key).startsWith(`${relax(prefix)}.`))
      .map((property) => ({ rest: property.key.split('.').slice(depth).join('.'), property }));
  }

  /** Environment variables under a prefix, each with the words that follow it: `DB_MAX_SIZE` gives max, size. */
  variablesUnder(prefix: string): { words: string[]; property: Property }[] {
    const starts = variableNames(prefix).map((name) => `${name}_`);
    return [...this.#variables.exact.values()].flatMap((property) => {
      const start = starts.find((name) => property.key.startsWith(name));
      if (start) this.#variablesInUse.add(property);
      return start ? [{ words: property.key.slice(start.length).toLowerCase().split('_'), property }] : [];
    });
  }

  /** Throws a `ProblemError` for a placeholder that can't be expanded. */
  expand(property: Property): string {
    return this.#placeholders.expand(property);
  }

  /** Hides the values of secret-looking keys in text that came from elsewhere, such as a driver's error. */
  mask(text: string): string {
    const secrets = [...this.written, ...this.#variablesInUse]
      .filter(({ key }) => SECRET_KEY.test(key))
      .map((property) => this.#expandIfPossible(property).trim())
      .filter((secret) => secret.length >= 4);
    // One secret may hold another.
    for (const secret of secrets.sort((a, b) => b.length - a.length)) {
      const literal = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
      text = text.replace(new RegExp(`(?<![a-z\\d])${literal}(?![a-z\\d])`, 'g'), '***');
    }
    return text.replace(PASSWORD_IN_URL, '$1***@');
  }

  #expandIfPossible(property: Property): string {
    try {
      return this.expand(property);
    } catch (error) {
      // Where the property is in effect, this has been reported.
      if (error instanceof ProblemError) return property.raw;
      throw error;
    }
  }

  #variable(key: string): Property | undefined {
    for (const name of [key, ...variableNames(key)]) {
      const property = this.#variables.exact.get(name);
      if (property) {
        this.#variablesInUse.add(property);
        return property;
      }
    }
    return undefined;
  }
}

function variableNames(key: string): string[] {
  const spellings = [key.replace(/([a-z\d])([A-Z])/g, '$1_$2').replaceAll('-', '_'), key.replaceAll('-', '')];
  return spellings.map((spelling) => spelling.replaceAll('.', '_').toUpperCase());
}
