import { reflect, type Class } from '@mini/core';
import { matchesSequence } from '../../../internal/wildcard.js';
import { classOf } from './class-of.js';
import { ANY_NUMBER, holds, type Annotated, type ArgumentPattern, type TypePattern } from './syntax.js';
import { matchesDottedName } from './wildcard.js';

/** Gives a class's qualified name, and the path of its module under the root. */
export type Locate = (type: Class) => { readonly qualifiedName: string; readonly file: string | undefined };

export const PRIMITIVE_NAMES = [
  'string',
  'number',
  'boolean',
  'bigint',
  'symbol',
  'function',
  'object',
  'undefined',
  'null',
];

export function carries({ annotation }: Annotated, marks: readonly { name: string }[]): boolean {
  return marks.some((mark) => holds(annotation, ({ parts }) => matchesDottedName(parts, mark.name)));
}

/** With `orSuperclass`, each name counts as if it were followed by `+`. */
export function matchesType(pattern: TypePattern, type: Class, locate: Locate, orSuperclass = false): boolean {
  return holds(pattern, (leaf) => {
    if (leaf.kind === 'annotated') return carries(leaf, reflect(type).marks);
    const types = leaf.subtypes || orSuperclass ? [...reflect(type).lineage, Object] : [type];
    return types.some((each) => matchesDottedName(leaf.parts, locate(each).qualifiedName));
  });
}

/** Compiles argument patterns into a test of a call's arguments, or `true` if they accept any arguments. */
export function argumentTest(
  patterns: readonly ArgumentPattern[],
  locate: Locate,
): true | ((args: readonly unknown[]) => boolean) {
  if (patterns.length > 0 && patterns.every((pattern) => pattern === ANY_NUMBER)) return true;
  const tests = patterns.map((pattern) => (pattern === ANY_NUMBER ? ANY_NUMBER : valueTest(pattern, locate)));
  return (args) => matchesSequence<ValueTest, unknown>(tests, ANY_NUMBER, args, passes);
}

type ValueTest = (value: unknown) => boolean;

function passes(test: ValueTest, value: unknown): boolean {
  return test(value);
}

function valueTest(pattern: TypePattern, locate: Locate): ValueTest {
  const decide = (value: unknown): boolean =>
    holds(pattern, (leaf) => {
      const name = leaf.kind === 'name' && leaf.parts.length === 1 ? leaf.parts[0] : undefined;
      if (name === '*' || name === (value === null ? 'null' : typeof value)) return true;
      if (value === null || value === undefined) return false;
      return matchesType(leaf, classOf(value), locate, true);
    });
  // Cache the verdict by the value's prototype, so that names are compared once for each class.
  const verdicts = new WeakMap<object, boolean>();
  const forNull = decide(null);
  const forUndefined = decide(undefined);
  return (value) => {
    if (value === null) return forNull;
    if (value === undefined) return forUndefined;
    const prototype: object = Object.getPrototypeOf(value) ?? Object.prototype;
    let verdict = verdicts.get(prototype);
    if (verdict === undefined) {
      verdict = decide(value);
      verdicts.set(prototype, verdict);
    }
    return verdict;
  };
}
