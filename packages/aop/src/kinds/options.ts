import { conversionTo, type Conversion, type Problem, type Setup } from '@mini/core';
import { relax } from '../../../internal/names.js';
import { unknownOptions } from '../../../internal/options.js';
import { problem } from '../../../internal/problems.js';
import { isObject } from '../../../internal/type-checks.js';
import type { AspectKind, OptionRules } from './aspect-kind.js';

/** Converted options, by their names in code. Those that were not given are absent. */
export type OptionValues = Record<string, unknown>;

type Rules = OptionRules<unknown>;

const ALLOW_ASYNC: Rules = { type: Boolean };

/** The keys that a kind takes under `aspect.<name>`. */
export function keysOf(kind: AspectKind): string[] {
  return rulesOf(kind).flatMap(([name, rules]) => (conversionOf(rules) ? [keyOf(name)] : []));
}

export function defaultsOf(kind: AspectKind): OptionValues {
  return Object.fromEntries(rulesOf(kind).map(([name, rules]) => [name, rules.default]));
}

/** Reads a kind's options under `prefix`. If any is invalid, it reports that and gives `undefined`. */
export function optionsFromProperties(kind: AspectKind, prefix: string, setup: Setup): OptionValues | undefined {
  const { settings } = setup;
  const values: OptionValues = {};
  let isValid = true;
  for (const [name, rules] of rulesOf(kind)) {
    const key = `${prefix}.${keyOf(name)}`;
    const conversion = conversionOf(rules);
    if (conversion && settings.has(key)) {
      values[name] = settings.parse(key, conversion);
      isValid &&= values[name] !== undefined;
    } else if (rules.required) {
      const remedy = conversion ? `Add ${key}=…, which must be ${conversion.expected}.` : 'Use its decorator.';
      const message = `use=${kind.name} needs the option "${keyOf(name)}".`;
      setup.error(problem('INVALID_ASPECT', settings.placeOf(`${prefix}.use`), message, remedy));
      isValid = false;
    }
  }
  return isValid ? values : undefined;
}

/** Reads a kind's options from a decorator's value, which is `true` for a decorator without arguments. */
export function optionsFromDecorator(
  kind: AspectKind,
  given: unknown,
  place: string,
): { values: OptionValues; problems: Problem[] } {
  const known = new Map(rulesOf(kind));
  if (kind.needsAsync) known.set('allowAsync', ALLOW_ASYNC);
  const names = [...known.keys()];
  const values: OptionValues = {};
  const options = given === true ? {} : given;
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    const remedy = `They are: ${names.join(', ')}.`;
    return { values, problems: [problem('INVALID_VALUE', place, 'It takes an object of options.', remedy)] };
  }

  const problems: Problem[] = [];
  for (const [name, rules] of known) {
    const value: unknown = Reflect.get(options, name);
    const expected = (): string => rules.expected ?? conversionOf(rules)?.expected ?? 'something else';
    // An explicit `undefined` for a class or function is most likely a circular import, so it is reported.
    if (rules.fromCode ? name in options : value !== undefined) {
      values[name] = convert(value, rules);
      if (values[name] === undefined)
        problems.push(problem('INVALID_VALUE', place, `"${name}" must be ${expected()}.`, remedyFor(value)));
    } else if (rules.required) {
      problems.push(problem('INVALID_ASPECT', place, `It needs the option "${name}".`, `Give it ${expected()}.`));
    }
  }
  for (const { message, remedy } of unknownOptions(options, names))
    problems.push(problem('UNKNOWN_KEY', place, message, remedy));
  return { values, problems };
}

function convert(value: unknown, rules: Rules): unknown {
  if (rules.fromCode) return tested(rules.fromCode(value), rules);
  const isText = [value].flat().every((item) => item !== null && item !== undefined && !isObject(item));
  const isConvertible = isText || (value instanceof URL && rules.type === URL);
  if (value instanceof Date && rules.type === Date) return tested(value, rules);
  return isConvertible ? conversionOf(rules)?.parse(String(value)) : undefined;
}

function remedyFor(value: unknown): string {
  if (![value].flat().includes(undefined)) return 'Correct the value.';
  return 'Leave the option out, or give it a value. A class is undefined while two modules import each other: give its name.';
}

function conversionOf(rules: Rules): Conversion | undefined {
  const plain = rules.choices ? oneOf(rules.choices) : conversionTo(rules.type);
  return plain && { expected: rules.expected ?? plain.expected, parse: (text) => tested(plain.parse(text), rules) };
}

function oneOf(choices: readonly string[]): Conversion {
  return {
    expected: `one of ${choices.join(', ')}`,
    parse: (text) => choices.find((choice) => relax(choice) === relax(text)),
  };
}

function tested(value: unknown, rules: Rules): unknown {
  return value === undefined || rules.test?.(value) === false ? undefined : value;
}

function rulesOf(kind: AspectKind): [string, Rules][] {
  return Object.entries(kind.options);
}

function keyOf(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}
