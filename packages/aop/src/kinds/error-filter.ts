import { reflect, type Class, type Setup } from '@mini/core';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { isClassSyntax } from '../../../internal/source-tokens.js';
import { isObject } from '../../../internal/type-checks.js';
import type { AspectOption } from './aspect-kind.js';

/** A class of errors; the name of a class or an error's `code`; or a function that decides. */
export type ErrorFilter = Class | string | ((error: unknown) => boolean);

/** The properties in which an error holds its cause: the standard one, TypeORM's and Prisma's. */
interface Wrapper {
  readonly cause?: unknown;
  readonly driverError?: unknown;
  readonly meta?: { readonly driverAdapterError?: unknown } | null;
}

/** Bounds a chain of causes that is circular, or that a getter generates without end. */
const MAX_CAUSES = 32;

/** An option that picks out errors. Properties give names, and a decorator gives one filter or a list. */
export const ERROR_FILTERS: AspectOption<readonly ErrorFilter[]> = {
  type: Array,
  default: [],
  expected: `a class, a function, or a name or code in quotes such as '40001', or a list of them`,
  fromCode(value) {
    const filters: unknown[] = [value].flat();
    return filters.every(isErrorFilter) ? filters : undefined;
  },
};

/** The errors that an aspect acts on: those in `on`, or all if that is empty, less those in `except`. */
export interface ErrorChoice {
  readonly on: readonly ErrorFilter[];
  readonly except: readonly ErrorFilter[];
}

export function isChosen(error: unknown, { on, except }: ErrorChoice, setup: Setup): boolean {
  return !matchesError(except, error, setup) && (on.length === 0 || matchesError(on, error, setup));
}

export function checkChoice({ on, except }: ErrorChoice, prefix: string, setup: Setup): void {
  warnOfMisspellings(on, `${prefix}.on`, setup);
  warnOfMisspellings(except, `${prefix}.except`, setup);
}

export function isErrorFilter(value: unknown): value is ErrorFilter {
  return typeof value === 'function' || typeof value === 'string';
}

/** Whether a filter matches. Classes and names are also tried on the error's causes, but predicates are not. */
export function matchesError(filters: readonly ErrorFilter[], error: unknown, setup?: Setup): boolean {
  if (matchesErrorItself(filters, error, setup)) return true;
  const types = filters.filter((filter) => !isPredicate(filter));
  return types.length > 0 && causesOf(error).some((cause) => matchesErrorItself(types, cause, setup));
}

/** Like `matchesError`, but ignores causes. Without `setup`, qualified class names do not match. */
export function matchesErrorItself(filters: readonly ErrorFilter[], error: unknown, setup?: Setup): boolean {
  return filters.some((filter) => {
    if (typeof filter === 'string') return hasName(error, filter, setup);
    return isPredicate(filter) ? filter(error) : error instanceof filter;
  });
}

/** Warns of a name that is close to a known class. Any other unknown name may be a library's class or a code. */
export function warnOfMisspellings(filters: readonly ErrorFilter[], key: string, setup: Setup): void {
  for (const name of filters) {
    if (typeof name !== 'string' || name === 'AbortError' || name === 'TimeoutError') continue;
    const builtIn = Object.getOwnPropertyNames(globalThis).filter((each) => each.endsWith('Error'));
    const known = [...builtIn, ...setup.classes.flatMap((type) => [type.name, setup.locate(type).qualifiedName])];
    const hint = known.includes(name) ? '' : didYouMean(name, known);
    const message = `No scanned module has a class "${name}".`;
    if (hint) setup.warn(problem('CLASS_NOT_FOUND', setup.settings.placeOf(key), message, hint.trim()));
  }
}

/** The codes of an error and of its causes. */
export function codesOf(error: unknown): string[] {
  return [error, ...causesOf(error)].flatMap(ownCodes);
}

/** Prisma keeps the database's code as `originalCode`, and MySQL's drivers as `sqlState`. */
function ownCodes(error: unknown): string[] {
  if (!isObject(error)) return [];
  return ['code', 'originalCode', 'sqlState'].flatMap((key) => Reflect.get(error, key) ?? []).map(String);
}

function causesOf(error: unknown): unknown[] {
  const causes: unknown[] = [];
  for (let each = causeOf(error); isObject(each) && causes.length < MAX_CAUSES; each = causeOf(each)) causes.push(each);
  return causes;
}

function causeOf(error: unknown): unknown {
  if (!isObject(error)) return undefined;
  const { cause, driverError, meta }: Wrapper = error;
  return cause ?? driverError ?? meta?.driverAdapterError;
}

function isPredicate(filter: ErrorFilter): filter is (error: unknown) => boolean {
  if (typeof filter !== 'function') return false;
  return !(filter === Error || filter.prototype instanceof Error || isClassSyntax(filter));
}

function hasName(error: unknown, wanted: string, setup: Setup | undefined): boolean {
  if (typeof error !== 'object' || error === null) return false;
  if (Reflect.get(error, 'name') === wanted || ownCodes(error).includes(wanted)) return true;
  const classes = typeof error.constructor === 'function' ? reflect(error.constructor as Class).lineage : [];
  // In a minified bundle, only the qualified name has a class's own name.
  return classes.some((type) => type.name === wanted || isNamed(setup?.locate(type).qualifiedName, wanted));
}

function isNamed(qualifiedName: string | undefined, wanted: string): boolean {
  return qualifiedName === wanted || qualifiedName?.split('.').at(-1) === wanted;
}
