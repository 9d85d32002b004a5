import { didYouMean, isSlipFor, relax } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { ProblemError, Report } from '../problems/problem.js';
import { conversionTo, TEXT, type Conversion, type Converted, type ValueType } from './converters.js';
import { overridden, type Property } from './properties-file.js';
import type { Sources } from './sources.js';

/**
 * Reads and checks the configuration keys of the framework and its extensions.
 *
 * These keys ignore letter case, `-`, `_` and blanks around the value.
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
    return this.parse(key, conversionTo(type) ?? TEXT) as Converted<T> | undefined;
  }

  /** One of a few words, compared as keys are. */
  choice<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    const parse = (text: string): T | undefined => choices.find((choice) => relax(choice) === relax(text));
    return this.parse(key, { expected: `one of ${choices.join(', ')}`, parse }) as T | undefined;
  }

  /** Reads a key with a conversion of your own. */
  parse(key: string, conversion: Conversion): unknown {
    const property = this.#sources.find(key, 'relaxed', conversion.item !== undefined);
    if (!property) return undefined;
    const trimming = { ...conversion, parse: (text: string) => conversion.parse(text.trim()) };
    const value = convertProperty(property, trimming, this.#sources, this.#report);
    if (value !== undefined) this.#warnOfSlips(property);
    return value;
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
    // The items of a list are one key.
    return [...new Set(this.#sources.writtenUnder(prefix).map(({ rest }) => rest.replace(/\[\d+\]$/, '')))];
  }

  /** The names in `<prefix>.<name>.…`, including those that only a variable `<PREFIX>_<NAME>_<marker>` sets. */
  groupsUnder(prefix: string, marker: string): string[] {
    const variables = this.#sources.variablesUnder(prefix).map(({ words }) => words);
    const names = [
      ...this.keysUnder(prefix).map((key) => key.replace(/\..*/s, '')),
      ...variables
        .filter((words) => words.length > 1 && words.at(-1) === marker)
        .map((words) => words.slice(0, -1).join('-')),
    ];
    const firsts = new Map<string, string>();
    for (const name of names) if (!firsts.has(relax(name))) firsts.set(relax(name), name);
    return [...firsts.values()];
  }

  /** Reports each key written under the prefix that is not among `known`, with the nearest that is. Says whether all are. */
  checkKeys(prefix: string, known: readonly string[], severity: 'error' | 'warn'): boolean {
    const unknown = this.keysUnder(prefix).filter(
      (key) => key !== '' && !known.some((name) => relax(name) === relax(key)),
    );
    for (const key of unknown) {
      const message = `"${key}" is not a key of ${prefix}.`;
      const remedy = `${didYouMean(key, known)}Its keys are: ${known.join(', ')}.`;
      this.#report[severity](problem('UNKNOWN_KEY', this.placeOf(`${prefix}.${key}`), message, remedy));
    }
    this.#warnOfMisspelledPrefix(prefix, known);
    this.#warnOfUnknownVariables(prefix, known);
    return unknown.length === 0;
  }

  /** Warns of each written key that is nearly one of `known`, which have no prefix of their own to be checked under. */
  checkSpelling(known: readonly string[]): void {
    const firstPart = (key: string): string => relax(key).replace(/\..*/s, '.');
    for (const { key: written, place } of this.#sources.written) {
      const key = written.replace(/\[\d+\]$/, '');
      if (known.some((name) => relax(name) === relax(key))) continue;
      const rivals = known.filter((name) =>
        key.includes('.') ? firstPart(name) === firstPart(key) : !name.includes('.'),
      );
      const near = didYouMean(key, rivals);
      if (near) this.#report.warn(problem('UNKNOWN_KEY', place, `The framework has no key "${key}".`, near.trim()));
    }
  }

  /** `managment.port` is under no prefix of ours, so nothing else would check it. */
  #warnOfMisspelledPrefix(prefix: string, known: readonly string[]): void {
    if (prefix.includes('.')) return;
    const rests = new Set(known.map(relax));
    for (const { key, place } of this.#sources.written) {
      const [first = '', ...others] = key.split('.');
      const rest = others.join('.');
      const meant = `${prefix}.${rest}`;
      // `servers.port` and `server2.port` are the application's own.
      const isOwn = first.replace(/[s\d]$/, '') === prefix;
      if (isOwn || !rests.has(relax(rest)) || this.has(meant) || !isSlipFor(first, prefix)) continue;
      this.#report.warn(
        problem('UNKNOWN_KEY', place, `The framework has no key "${key}".`, `Did you mean "${meant}"?`),
      );
    }
  }

  /**
   * A variable under a prefix of one word, such as `SERVER_NAME`, may be anyone's, so only a slip gets a warning. Under
   * `aspect.log` every variable is ours, though it may belong to the aspect `log-slow`.
   */
  #warnOfUnknownVariables(prefix: string, known: readonly string[]): void {
    const squeezed = (key: string): string => relax(key).replaceAll('.', '');
    const [parent = '', name] = prefix.split('.');
    for (const { words, property } of this.#sources.variablesUnder(prefix)) {
      const key = words.join('-').replace(/-\d+$/, '');
      if (known.some((each) => squeezed(each) === relax(key))) continue;
      const meant = known.find((each) => isSlipFor(prefix + key, prefix + squeezed(each)));
      const isSiblings = (group: string): boolean =>
        relax(group).length > relax(name ?? '').length && relax(name + key).startsWith(relax(group));
      const isOurs =
        name === undefined ? meant && !/[s\d]$/.test(key) : !this.groupsUnder(parent, 'pointcut').some(isSiblings);
      if (!isOurs) continue;
      const remedy = `${meant ? `Did you mean "${meant}"? ` : ''}Its keys are: ${known.join(', ')}.`;
      this.#report.warn(problem('UNKNOWN_KEY', property.place, `"${key}" is not a key of ${prefix}.`, remedy));
    }
  }

  /** Text and lists take any value, so nothing else would show that this one is not what was meant. */
  #warnOfSlips(property: Property): void {
    const earlier = this.#sources.otherSpellingOf(property);
    if (earlier) this.#report.warn(overridden(earlier, property));
    const advice = adviceOn(this.#sources.expand(property), property);
    if (advice)
      this.#report.warn(
        problem(
          'INVALID_VALUE',
          property.place,
          `The value is taken as it stands. ${advice.trim()}`,
          'Leave only the value on the line.',
        ),
      );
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
    const value = parseProperty(property, conversion, sources);
    if (value === undefined) {
      const message = `The value must be ${conversion.expected}.`;
      const remedy = `${adviceOn(sources.expand(property), property)}Correct the value.`;
      report.error(problem('INVALID_VALUE', property.place, message, remedy));
    }
    return value;
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    report.error(error.problem);
    return undefined;
  }
}

/** Like `convertProperty`, for a value that can be converted only once its bean exists. It throws the fault. */
export function convertOrThrow(property: Property, conversion: Conversion, sources: Sources): unknown {
  const report = new Report();
  const value = convertProperty(property, conversion, sources, report);
  if (report.problems[0]) throw new ProblemError(report.problems[0]);
  return value;
}

/** `undefined` where the value does not convert. An item that was written on its own may hold a comma. */
export function parseProperty(property: Property, conversion: Conversion, sources: Sources): unknown {
  const { item } = conversion;
  if (!item || !property.items) return conversion.parse(sources.expand(property));
  const values = property.items.map((each) => item.parse(sources.expand(each)));
  if (values.includes(undefined)) return undefined;
  return conversion.isSet ? new Set(values) : values;
}

function adviceOn(text: string, { fromYaml }: Property): string {
  const isQuoted = (part: string): boolean => /^["'“”‘’„`].*["'“”‘’`]$/s.test(part.trim());
  if (isQuoted(text) || text.split(',').some(isQuoted)) return 'Quotes are part of a value. ';
  return !fromYaml && /(^|\s)#|\s(\/\/|;)/.test(text) ? 'A comment needs a line of its own. ' : '';
}
