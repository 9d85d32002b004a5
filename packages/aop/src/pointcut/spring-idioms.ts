import type { Problem } from '@mini/core';
import { problem, type Fault } from '../../../internal/problems.js';
import { allLeaves, type Expression } from './expression.js';
import { PRIMITIVE_NAMES } from './match-types.js';
import { ANY_NUMBER, typeLeavesOf, type Designator, type NamePattern } from './syntax.js';
import { matchesDottedName } from './wildcard.js';

/** Java's types, listed under their JavaScript counterparts. */
const JAVA_TYPES = {
  Number: 'byte short int long float double Byte Short Integer Long Float Double BigDecimal',
  BigInt: 'BigInteger',
  String: 'char Character CharSequence UUID',
  Array: 'List ArrayList Collection Iterable',
  Map: 'HashMap',
  Set: 'HashSet',
  Date: 'Instant LocalDate LocalDateTime',
  Error: 'Throwable Exception RuntimeException',
};

const JAVA_PACKAGE = /^(java|javax|jakarta|org\.springframework)\./;

const QUOTED_BEAN: Fault = {
  message: 'The quotation marks in bean(…) are read as part of the name, so it names no bean.',
  remedy: 'Leave the quotes out.',
};

export const PARAMETER_ANNOTATION: Fault = {
  message:
    'A pointcut cannot match the annotations of parameters: "@A (*)" asks for an argument whose class carries A.',
  remedy: 'Put an annotation on the method and match it with @annotation(A). For the argument\'s class, write "@A *".',
};

/** Spring binds a name that starts with a small letter to a parameter of the advice. */
export function looksLikeBinding(name: string): boolean {
  return /^[\p{Ll}_$][^.*]*$/u.test(name);
}

/** Whether a type name is a primitive or a global class, such as `string` or `Map`. */
export function isBuiltInType(name: string): boolean {
  return PRIMITIVE_NAMES.includes(name) || (!looksLikeBinding(name) && name in globalThis);
}

/** Whether `springIdioms` reports this name if no class has it. */
export function isSpringIdiom(pattern: NamePattern, leaf: Designator): boolean {
  return faultOf(pattern, leaf) !== undefined;
}

/** A problem for each part of an expression that is valid here, but does not mean what it does in Spring. */
export function springIdioms(expression: Expression, classNames: () => readonly string[]): Problem[] {
  const faults = allLeaves(expression).flatMap((leaf) => {
    if (leaf.kind === 'bean') return /^["'].*["']$/.test(leaf.name) ? QUOTED_BEAN : [];
    return typeLeavesOf(leaf).flatMap((type) => {
      if (type.kind === 'annotated') return type.isOnParameter ? PARAMETER_ANNOTATION : [];
      const fault = faultOf(type, leaf);
      if (!fault || classNames().some((each) => matchesDottedName(type.parts, each))) return [];
      return fault;
    });
  });
  return faults.map(({ message, remedy }) => problem('POINTCUT_MEANING', expression.place, message, remedy));
}

function faultOf(pattern: NamePattern, leaf: Designator): Fault | undefined {
  const name = pattern.parts.map((part) => (part === ANY_NUMBER ? '' : part)).join('.');
  // Outside `args`, a name with a wildcard is never reported, since `!within(java..*)` is harmless.
  if (isBuiltInType(name) || (name.includes('*') && leaf.kind !== 'args')) return undefined;
  const simpleName = JAVA_PACKAGE.test(name) ? name.slice(name.lastIndexOf('.') + 1) : name;
  const counterpart = Object.entries(JAVA_TYPES).find(([, names]) => names.split(' ').includes(simpleName))?.[0];
  if (counterpart !== undefined || simpleName !== name) {
    const instead = counterpart ?? (isBuiltInType(simpleName) ? simpleName : 'a class of the application');
    return {
      message: `"${name}" is a Java type, and no class of that name is known here, so nothing is of that type.`,
      remedy: `Write ${instead} in its place, or * for any value.`,
    };
  }
  if (!looksLikeBinding(name) || (leaf.kind !== 'args' && leaf.kind !== 'target')) return undefined;
  return {
    message: `"${name}" is read as a class, and there is none: a pointcut does not bind parameters of the advice.`,
    remedy:
      leaf.kind === 'args'
        ? 'Write * or a type in its place, as in args(*, ..), and read the value from joinPoint.args.'
        : 'Leave it out or name a class, and read the bean from joinPoint.target.',
  };
}
