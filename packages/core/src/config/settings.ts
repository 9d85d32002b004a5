import { didYouMean } from '../problems/did-you-mean.js';
import { ProblemError, type Report } from '../problems/problem.js';
import { conversionTo, type Conversion, type Converted, type ValueType } from './converters.js';
import type { Property } from './properties-file.js';
import { relax, type Sources } from './sources.js';

/**
 * The keys of the framework and its extensions. They ignore letter case, `-`, `_` and blanks around the value.
 * A bad value is added to the start-up report and reads as `undefined`.
 */
export class Settings {
  readonly #sources: Sources;
  readonly #report: Report;

  /** @internal */
  constructor(sources: Sources, report: Report) {
    this.#sources = sources;
    this.#report = report;
  }

  get<T extends ValueType = StringConstructor>(key: string, type?: T): Converted<T> | undefined {
    return this.parse(key, conversionTo(type ?? String)!) as Converted<T> | undefined;
  }

  /** One of a few words, compared as keys are. */
  choice<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    const parse = (text: string): T | undefined => choices.find((choice) => relax(choice) === relax(text));
    return this.parse(key, { expected: `one of ${choices.join(', ')}`, parse }) as T | undefined;
  }

  /** Reads a key with a conversion of your own. */
  parse(key: string, conversion: Conversion): unknown {
    const property = this.#sources.find(key, 'relaxed');
    const trimming = { ...conversion, parse: (text: string) => conversion.parse(text.trim()) };
    return property && convertProperty(property, trimming, this.#sources, this.#report);
  }

  has(key: string): boolean {
    return this.#sources.find(key, 'relaxed') !== undefined;
  }

  /** The file and line that set the key, for a problem's `place`. */
  placeOf(key: string): string {
    return this.#sources.find(key, 'relaxed')?.place ?? key;
  }

  /** The keys written under a prefix, without it: `keysUnder('web')` gives `view.prefix`. */
  keysUnder(prefix: string): string[] {
    return this.#sources.writtenUnder(prefix).map(({ rest }) => rest);
  }

  /** The names in `<prefix>.<name>.…`, including those that only a variable `<PREFIX>_<NAME>_<marker>` sets. */
  groupsUnder(prefix: string, marker: string): string[] {
    const variables = this.#sources.variablesUnder(prefix).map(({ words }) => words);
    const names = [
      ...this.keysUnder(prefix).map((key) => key.split('.')[0]!),
      ...variables
        .filter((words) => words.length > 1 && words.at(-1) === marker)
        .map((words) => words.slice(0, -1).join('-')),
    ];
    return names.filter((name, index) => names.findIndex((other) => relax(other) === relax(name)) === index);
  }

  /** Reports each key written under the prefix that is not among `known`, with the nearest that is. Says whether all are. */
  checkKeys(prefix: string, known: readonly string[], severity: 'error' | 'warn'): boolean {
    const unknown = this.keysUnder(prefix).filter(
      (key) => key !== '' && !known.some((name) => relax(name) === relax(key)),
    );
    for (const key of unknown) {
      this.#report[severity]({
        code: 'UNKNOWN_KEY',
        place: this.placeOf(`${prefix}.${key}`),
        message: `"${key}" is not a key of ${prefix}.`,
        remedy: `${didYouMean(key, known)}Its keys are: ${known.join(', ')}.`,
      });
    }
    return unknown.length === 0;
  }

  /** Warns of each written key that is nearly one of `known`, which have no prefix of their own to be checked under. */
  checkSpelling(known: readonly string[]): void {
    for (const { key, place } of this.#sources.written) {
      const near = known.some((name) => relax(name) === relax(key)) ? '' : didYouMean(key, known);
      if (near && !key.includes('.'))
        this.#report.warn({
          code: 'UNKNOWN_KEY',
          place,
          message: `The framework has no key "${key}".`,
          remedy: near.trim(),
        });
    }
  }
}

/** Expands and converts a value, or reports why not. The value is never shown, since it may be a secret. */
export function convertProperty(
  property: Property,
  conversion: Conversion,
  sources: Sources,
  report: Pick<Report, 'error'>,
): unknown {
  try {
    const text = sources.expand(property);
    const value = conversion.parse(text);
    if (value === undefined) {
      report.error({
        code: 'INVALID_VALUE',
        place: property.place,
        message: `The value must be ${conversion.expected}.`,
        remedy: `${adviceOn(text.trim())}Correct the value.`,
      });
    }
    return value;
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    report.error(error.problem);
    return undefined;
  }
}

function adviceOn(text: string): string {
  if (/^["'“‘].*["'”’]$/.test(text)) return 'Quotes are part of a value. ';
  return /\s#/.test(text) ? 'A comment needs a line of its own. ' : '';
}
