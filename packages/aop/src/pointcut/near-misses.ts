import { didYouMean, type Class, type Problem } from '@mini/core';
import { allLeaves, type Expression } from './library.js';
import type { Candidate } from './match.js';
import { PRIMITIVE_NAMES, type Locate } from './match-types.js';
import { ANY_NUMBER, exactName, typeLeavesOf, type Designator, type NamePattern } from './syntax.js';
import { matchesDottedName, matchesWord } from './wildcard.js';

export function noMatch(expression: Expression, candidates: readonly Candidate[]): Problem {
  const { place, text } = expression;
  return {
    code: 'POINTCUT_NO_MATCH',
    place,
    message: `The pointcut matches no method: ${text}`,
    remedy: nearMisses(expression, candidates),
  };
}

/** Why an expression may have matched nothing: names that are nearly right, else some methods that do exist. */
function nearMisses(expression: Expression, candidates: readonly Candidate[]): string {
  const classNames = [...new Set(candidates.map(({ className }) => className))];
  const nearWord = (pattern: string, words: string[]): string =>
    words.some((word) => matchesWord(pattern, word)) ? '' : didYouMean(pattern.replaceAll('*', ''), words);

  const hints = allLeaves(expression).flatMap((leaf) => {
    if (leaf.kind === 'method')
      return nearWord(
        leaf.name,
        candidates.map(({ method }) => method.name),
      );
    if (leaf.kind === 'bean')
      return nearWord(
        leaf.name,
        candidates.map(({ beanName }) => beanName),
      );
    if (leaf.kind === 'signature')
      return nearClass(
        leaf.pattern.split('.').map((part) => part || ANY_NUMBER),
        classNames,
      );
    return leaf.kind === 'args' ? [] : namesIn(leaf).map(({ parts }) => nearClass(parts, classNames));
  });
  if (candidates.length === 0) return 'No bean has a method that could be advised.';
  const words = expression.text
    .toLowerCase()
    .split(/\W+/)
    .filter((word) => word.length > 2);
  const likeness = ({ signature }: Candidate): number =>
    words.filter((word) => signature.toLowerCase().includes(word)).length;
  const nearest = candidates
    .map((candidate) => [likeness(candidate), candidate.signature] as const)
    .sort((a, b) => b[0] - a[0]);
  const examples = nearest.slice(0, 3).map(([, signature]) => signature);
  return `${[...new Set(hints)].join('')}The nearest methods are ${examples.join(', ')}. Try expressions with "mini inspect --pointcut".`;
}

function nearClass(parts: readonly string[], classNames: string[]): string {
  if (classNames.some((name) => matchesDottedName(parts, name))) return '';
  const firstWildcard = parts.findIndex((part) => part === ANY_NUMBER || part.includes('*'));
  if (firstWildcard === -1) return didYouMean(parts.join('.'), classNames);
  const typed = parts.slice(0, firstWildcard).join('.');
  const packages = new Set(
    classNames.flatMap((name) => name.split('.').map((_, index, all) => all.slice(0, index + 1).join('.'))),
  );
  if (!packages.has(typed)) return typed && didYouMean(typed, packages);
  return parts[firstWildcard] === ANY_NUMBER
    ? ''
    : `To take in the packages below ${typed}, write two dots: ${typed}..* `;
}

/** Class names in the expression that name nothing known, each with a suggestion where there is one. */
export function unknownClasses(
  expression: Expression,
  classes: () => Class[],
  locate: Locate,
): { name: string; hint: string }[] {
  const exact = allLeaves(expression)
    .flatMap(namesIn)
    .filter((pattern) => {
      const name = exactName(pattern);
      return name !== undefined && !PRIMITIVE_NAMES.includes(name) && !(name in globalThis);
    });
  if (exact.length === 0) return [];
  const known = classes().map((type) => locate(type).qualifiedName);
  return exact
    .filter(({ parts }) => !known.some((name) => matchesDottedName(parts, name)))
    .map(({ parts }) => ({
      name: parts.join('.'),
      hint: didYouMean(parts.join('.'), [...known, 'String', 'Number', 'Boolean']),
    }));
}

function namesIn(leaf: Designator): NamePattern[] {
  return typeLeavesOf(leaf).filter((each) => each.kind === 'name');
}
