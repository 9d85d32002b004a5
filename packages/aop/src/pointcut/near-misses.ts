import type { Problem } from '@mini/core';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { allLeaves, type Expression } from './expression.js';
import type { Candidate } from './match.js';
import { isBuiltInType, isSpringIdiom } from './spring-idioms.js';
import { ANY_NUMBER, exactName, typeLeavesOf, type Designator, type NamePattern } from './syntax.js';
import { matchesDottedName, matchesWord } from './wildcard.js';

export const INSPECT_HINT = ' Try expressions with "mini inspect --pointcut".';

export function noMatch(expression: Expression, candidates: readonly Candidate[]): Problem {
  const { place, text } = expression;
  const remedy = nearMisses(expression, candidates);
  return problem('POINTCUT_NO_MATCH', place, `The pointcut matches no method: ${text}`, remedy);
}

/** Hints for an expression that matched nothing: likely misspellings, and the most similar methods. */
function nearMisses(expression: Expression, candidates: readonly Candidate[]): string {
  if (candidates.length === 0) return 'No bean has a method that could be advised.';
  const classNames = [...new Set(candidates.map(({ className }) => className))];
  const methodNames = candidates.map(({ method }) => method.name);
  const beanNames = candidates.map(({ beanName }) => beanName);
  const hints = allLeaves(expression).flatMap((leaf) => {
    if (leaf.kind === 'args') return [];
    if (leaf.kind === 'method') return nearWord(leaf.name, methodNames);
    if (leaf.kind === 'bean') return nearWord(leaf.name, beanNames);
    if (leaf.kind !== 'signature')
      return [...namesIn(leaf).map(({ parts }) => nearClass(parts, classNames)), inheritanceHint(leaf, candidates)];
    const parts = leaf.pattern.split('.').map((part) => part || ANY_NUMBER);
    return nearClass(parts, classNames);
  });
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
  return `${[...new Set(hints)].join('')}The nearest methods are ${examples.join(', ')}.${INSPECT_HINT}`;
}

/** Suggests `target` for inherited methods, since `execution` and `within` match the class that declares a method. */
function inheritanceHint(leaf: Designator, candidates: readonly Candidate[]): string {
  if (leaf.kind !== 'declaredBy' && leaf.kind !== 'within') return '';
  const inheriting = candidates.find(
    ({ className, beanClass, method }) =>
      method.declaredBy !== beanClass.type &&
      namesIn(leaf).some((pattern) => exactName(pattern) !== undefined && matchesDottedName(pattern.parts, className)),
  );
  if (!inheriting) return '';
  return `To take in the methods that ${inheriting.className} only inherits, write target(${inheriting.className}). `;
}

function nearWord(pattern: string, words: string[]): string {
  return words.some((word) => matchesWord(pattern, word)) ? '' : didYouMean(pattern.replaceAll('*', ''), words);
}

function nearClass(parts: readonly string[], classNames: string[]): string {
  if (classNames.some((name) => matchesDottedName(parts, name))) return '';
  const firstWildcard = parts.findIndex((part) => part === ANY_NUMBER || part.includes('*'));
  if (firstWildcard === -1) return didYouMean(parts.join('.'), classNames);
  const typed = parts.slice(0, firstWildcard).join('.');
  if (classNames.some((name) => name === typed || name.endsWith(`.${typed}`)))
    return `${typed} is a class and not a package, so end the class's name there. `;
  const packages = new Set(
    classNames.flatMap((name) => name.split('.').map((_, index, all) => all.slice(0, index + 1).join('.'))),
  );
  if (!packages.has(typed)) return typed && didYouMean(typed, packages);
  if (parts[firstWildcard] === ANY_NUMBER) return '';
  return `To take in the packages below ${typed}, write two dots: ${typed}..* `;
}

/** Class names in the expression that name nothing known, each with a suggestion where there is one. */
export function unknownClasses(expression: Expression, classNames: () => string[]): { name: string; hint: string }[] {
  return allLeaves(expression).flatMap((leaf) =>
    namesIn(leaf).flatMap((pattern) => {
      const name = exactName(pattern);
      if (name === undefined || isBuiltInType(name) || isSpringIdiom(pattern, leaf)) return [];
      if (classNames().some((each) => matchesDottedName(pattern.parts, each))) return [];
      return { name, hint: didYouMean(name, [...classNames(), 'String', 'Number', 'Boolean']) };
    }),
  );
}

function namesIn(leaf: Designator): NamePattern[] {
  return typeLeavesOf(leaf).filter((each) => each.kind === 'name');
}
