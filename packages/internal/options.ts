import { didYouMean } from './names.js';
import type { Fault } from './problems.js';

/** What every decorator that makes a class a bean takes. */
export const COMPONENT_OPTIONS = ['name', 'provides', 'inject'];

/** A fault for each key of `options` that is not among `known`, since plain JavaScript has no compiler to find them. */
export function unknownOptions(options: object, known: readonly string[], owner?: string): Fault[] {
  const faults: Fault[] = [];
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const choices = known.length > 0 ? `The options are: ${known.join(', ')}.` : 'It takes no options.';
    faults.push({
      message: `${owner === undefined ? 'There is' : `${owner} has`} no option "${key}".`,
      remedy: didYouMean(key, known) + choices,
    });
  }
  return faults;
}

/** For options that are given at run time, where there is no report to add to. */
export function assertKnownOptions(options: object, known: readonly string[], owner: string): void {
  const [fault] = unknownOptions(options, known, owner);
  if (fault) throw new TypeError(`${fault.message} ${fault.remedy}`);
}
