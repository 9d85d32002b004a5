import type { Cursor } from './cursor.js';
import {
  ANY_NUMBER,
  leavesOf,
  type Annotated,
  type ArgumentPattern,
  type Logic,
  type NamePattern,
  type TypePattern,
} from './syntax.js';

const DOTTED_NAME = /[\p{ID_Continue}$*][\p{ID_Continue}$*.-]*/uy;

/** The parts of a dotted name: `a..b` gives a, `..`, b. */
export function nameParts(cursor: Cursor, description: string): string[] {
  const start = cursor.offset;
  const text = cursor.expect(DOTTED_NAME, description);
  if (text.endsWith('...'))
    cursor.fail('a variable number of arguments has no type', 'Write ".." for any number of arguments.', start);
  if (text.includes('...'))
    cursor.fail('three dots', 'Write ".." for any number of packages.', start + text.indexOf('...') + 2);
  if (text.endsWith('.')) cursor.fail('expected a name or "*" after the dot', undefined, start + text.length);
  return text.split('.').map((part) => part || ANY_NUMBER);
}

function namePattern(cursor: Cursor, description: string): NamePattern {
  return { kind: 'name', parts: nameParts(cursor, description), subtypes: cursor.take('+') !== undefined };
}

export function annotationName(cursor: Cursor): Annotated {
  if (cursor.peek(/@\p{ID_Start}/uy)) cursor.fail('one "@" too many', 'Write the name alone: @annotation(Audited).');
  return {
    kind: 'annotated',
    annotation: cursor.logic<NamePattern>(() => namePattern(cursor, 'the name of an annotation')),
  };
}

/** Parses any number of `@A`, `!@A` and `@(A || B)`. */
export function annotationPrefixes(cursor: Cursor): Logic<Annotated>[] {
  const prefixes: Logic<Annotated>[] = [];
  for (let sign = cursor.take(/(!\s*)?@/y); sign; sign = cursor.take(/(!\s*)?@/y)) {
    const annotation = cursor.operand<NamePattern>(() => namePattern(cursor, 'the name of an annotation'));
    const annotated: Annotated = { kind: 'annotated', annotation };
    prefixes.push(sign === '@' ? annotated : { kind: 'not', operands: [annotated] });
  }
  return prefixes;
}

export function typePattern(cursor: Cursor): TypePattern {
  return cursor.logic(() => typeLeaf(cursor));
}

function typeLeaf(cursor: Cursor): TypePattern {
  const prefixes = annotationPrefixes(cursor);
  if (prefixes.length > 0) {
    return { kind: 'and', operands: [...prefixes, cursor.nested(() => cursor.operand(() => typeLeaf(cursor)))] };
  }
  const name = namePattern(cursor, 'a type pattern');
  if (cursor.peek(/[[<]/y))
    cursor.fail('element types are erased', 'Write Array, or the class without its type arguments.');
  return name;
}

/** Parses the patterns between the parentheses of a parameter list. */
export function argumentPatterns(cursor: Cursor): ArgumentPattern[] {
  const patterns: ArgumentPattern[] = [];
  if (cursor.peek(')')) return patterns;
  do patterns.push(argumentPattern(cursor));
  while (cursor.take(','));
  return patterns;
}

function argumentPattern(cursor: Cursor): ArgumentPattern {
  if (cursor.peek('...')) cursor.fail('three dots', 'Write ".." for any number of arguments.');
  if (cursor.take('..')) return ANY_NUMBER;
  if (cursor.peek(/\*\.\.\s*[,)]/y)) cursor.fail('a comma is missing', 'Write "*, .." for one argument or more.');
  const isOnParameter = cursor.peek(/(!\s*)?@\s*([^\s(),@]+|\([^()]*\))\s*(@[^\s(),@]+\s*)*\(/y) !== undefined;
  const pattern = typePattern(cursor);
  const [first] = leavesOf(pattern);
  if (isOnParameter && first?.kind === 'annotated') first.isOnParameter = true;
  if (cursor.peek(/[\p{ID_Start}$_][\p{ID_Continue}$]*\s*[,)]|:/uy))
    cursor.fail(
      'a parameter has no name in a pointcut',
      'Write its type alone, and read the value from joinPoint.args.',
    );
  return pattern;
}
