import { didYouMean } from '@mini/core';
import { Cursor } from './cursor.js';
import { expandBraces } from './glob.js';
import { annotationName, annotationPrefixes, argumentPatterns, nameParts, typePattern } from './parse-types.js';
import { ANY_NUMBER, type Designator, type Pointcut, type TypePattern } from './syntax.js';

const DESIGNATORS = new Map<string, (cursor: Cursor) => Pointcut>([
  ['execution', execution],
  ['within', (cursor) => ({ kind: 'within', type: typePattern(cursor) })],
  ['target', (cursor) => ({ kind: 'target', type: typePattern(cursor) })],
  ['this', (cursor) => ({ kind: 'target', type: typePattern(cursor) })],
  ['args', (cursor) => ({ kind: 'args', patterns: argumentPatterns(cursor) })],
  ['bean', (cursor) => ({ kind: 'bean', name: cursor.expect(/[^\s()|&!,]+/y, 'the name of a bean') })],
  ['file', file],
  ['@annotation', annotationName],
  ['@within', (cursor) => ({ kind: 'within', type: annotationName(cursor) })],
  ['@target', (cursor) => ({ kind: 'beanClass', type: annotationName(cursor) })],
]);

export const DESIGNATOR_NAMES = [...DESIGNATORS.keys()];

const ERASED = 'TypeScript erases it, so nothing can be matched against it';

/** Throws a `PointcutSyntaxError` that says where the text goes wrong. */
export function parsePointcut(text: string): Pointcut {
  const cursor = new Cursor(text);
  const pointcut = cursor.logic<Designator>(() => designator(cursor));
  cursor.expect(/$/y, '"&&", "||" or the end');
  return pointcut;
}

function designator(cursor: Cursor): Pointcut {
  if (cursor.peek(/(public|private|protected|\.\*)\s+[^\s(]/y)) return signatureForm(cursor);
  const offset = cursor.offset;
  const name = cursor.expect(/@?[\p{ID_Start}$_][\p{ID_Continue}$.-]*/uy, 'a pointcut, such as execution(…)');
  cursor.expect('(');
  const read = DESIGNATORS.get(name);
  if (!read && (name.startsWith('@') || !cursor.peek(')'))) {
    const remedy = `${didYouMean(name, DESIGNATOR_NAMES)}The designators are: ${DESIGNATOR_NAMES.join(', ')}.`;
    cursor.fail(`unknown designator "${name}"`, remedy, offset);
  }
  const pointcut: Pointcut = read ? read(cursor) : { kind: 'reference', name, offset };
  cursor.expect(')');
  return pointcut;
}

function execution(cursor: Cursor): Pointcut {
  const operands: Pointcut[] = [...annotationPrefixes(cursor), ...modifiers(cursor)];
  returnType(cursor, /\*(?=\s)/y);

  let type: TypePattern | undefined;
  let parts = cursor.peek('(') ? [] : nameParts(cursor, 'a method name pattern');
  if (parts.length === 0 || cursor.take('+')) {
    type = parts.length > 0 ? { kind: 'name', parts, subtypes: true } : parenthesized(cursor, typePattern);
    cursor.expect('.');
    parts = [cursor.expect(/[\p{ID_Continue}$*]+/uy, 'a method name pattern')];
  } else if (parts.length > 1) {
    type = { kind: 'name', parts: parts.slice(0, -1), subtypes: false };
  }
  operands.push({ kind: 'method', name: parts.at(-1)! });
  if (type) operands.push({ kind: 'declaredBy', type });
  operands.push({ kind: 'args', patterns: parenthesized(cursor, argumentPatterns) });
  if (cursor.peek('throws'))
    cursor.fail('JavaScript methods do not declare what they throw', 'Remove the throws clause.');
  return { kind: 'and', operands };
}

/** `public .* com.acme.impl..*(.*)`: its middle part is text in which `.*` stands for anything. */
function signatureForm(cursor: Cursor): Pointcut {
  const operands = modifiers(cursor);
  returnType(cursor, /\.?\*(?=\s)/y);
  operands.push({ kind: 'signature', pattern: cursor.expect(/[^\s()]+/y, 'a pattern for the class and method') });
  const patterns = parenthesized(cursor, () =>
    cursor.take('.*') ? ([ANY_NUMBER] as const) : argumentPatterns(cursor),
  );
  return { kind: 'and', operands: [...operands, { kind: 'args', patterns }] };
}

function modifiers(cursor: Cursor): Pointcut[] {
  const tests: Pointcut[] = [];
  for (;;) {
    const offset = cursor.offset;
    const text = cursor.take(/(!\s*)?(public|async|private|protected|static|final|abstract|synchronized)(?=\s)/y);
    if (text === undefined) return tests;
    const word = text.replace(/^!\s*/, '');
    if (word === 'private' || word === 'protected') {
      cursor.fail(
        `"${word}" is refused: ${ERASED}`,
        'Every method counts as public, and #private ones are never advised.',
        offset,
      );
    }
    if (word !== 'public' && word !== 'async') {
      cursor.fail(
        `"${word}" is refused: only a bean's instance methods are advised`,
        'The modifiers are public and async.',
        offset,
      );
    }
    const test: Pointcut = word === 'async' ? { kind: 'async' } : { kind: 'method', name: '*' };
    tests.push(word === text ? test : { kind: 'not', operands: [test] });
  }
}

function returnType(cursor: Cursor, any: RegExp): void {
  if (cursor.take(any)) return;
  if (cursor.peek(/[^\s()]+\s+[^\s()]/y)) {
    cursor.fail(
      `a return type other than "*" is refused: ${ERASED}`,
      'Write "*". To match async methods: execution(async * *(..)).',
    );
  }
  cursor.fail('expected "*" as the return type, then a blank and a method pattern');
}

function file(cursor: Cursor): Pointcut {
  const offset = cursor.offset;
  const globs = expandBraces(
    cursor
      .expect(/[^()]+/y, 'a glob')
      .trim()
      .replace(/^\.\//, ''),
  );
  return globs
    ? { kind: 'file', globs }
    : cursor.fail('too many alternatives in braces', 'Use "*" for some of them.', offset);
}

function parenthesized<T>(cursor: Cursor, read: (cursor: Cursor) => T): T {
  cursor.expect('(');
  const result = read(cursor);
  cursor.expect(')');
  return result;
}
