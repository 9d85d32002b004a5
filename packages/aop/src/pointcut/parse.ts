import { didYouMean } from '../../../internal/names.js';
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
  ['file', (cursor) => ({ kind: 'file', globs: globs(cursor) })],
  ['module', (cursor) => ({ kind: 'module', globs: globs(cursor) })],
  ['@annotation', annotationName],
  ['@within', (cursor) => ({ kind: 'within', type: annotationName(cursor) })],
  ['@target', (cursor) => ({ kind: 'beanClass', type: annotationName(cursor) })],
]);

export const DESIGNATOR_NAMES = [...DESIGNATORS.keys()];

const ERASED = 'TypeScript erases it, so nothing can be matched against it';

/** Throws a `PointcutSyntaxError` that says where the text goes wrong. */
export function parsePointcut(text: string, isNamed: (name: string) => boolean): Pointcut {
  const cursor = new Cursor(text);
  const pointcut = cursor.logic<Designator>(() => designator(cursor, isNamed));
  cursor.expect(/$/y, '"&&", "||" or the end');
  return pointcut;
}

function designator(cursor: Cursor, isNamed: (name: string) => boolean): Pointcut {
  if (cursor.peek(/(public|private|protected|\.\*)\s+[^\s(]/y)) return signatureForm(cursor);
  if (cursor.peek(/\*\s+[^\s(]|[\w$.]*\.\*/y))
    cursor.fail('a pattern needs a designator around it', 'Write execution(* Class.method(..)) or within(package.*).');
  const offset = cursor.offset;
  const name = cursor.expect(/@?[\p{ID_Start}$_][\p{ID_Continue}$.-]*/uy, 'a pointcut, such as execution(…)');
  if (isNamed(name) && !cursor.peek('(')) cursor.fail('expected "()" after the name of a pointcut', `Write ${name}().`);
  cursor.expect('(');
  const read = name === 'module' && cursor.peek(')') ? undefined : DESIGNATORS.get(name);
  if (!read && (name.startsWith('@') || !cursor.peek(')'))) refuseDesignator(cursor, name, isNamed(name), offset);
  const pointcut: Pointcut = read ? read(cursor) : { kind: 'reference', name, offset };
  if (read && cursor.peek(/&&|\|\|/y))
    cursor.fail('expected ")"', `Close ${name}(…) before the operator, and start a whole pointcut after it.`);
  cursor.expect(')');
  return pointcut;
}

function refuseDesignator(cursor: Cursor, name: string, isNamed: boolean, offset: number): never {
  const unknown = `unknown designator "${name}"`;
  if (name === '@args')
    cursor.fail(unknown, 'For an argument whose class carries an annotation, write args(@A *).', offset);
  const hint = didYouMean(name, DESIGNATOR_NAMES);
  const hasParameters = cursor.peek(/\p{Ll}[\p{ID_Continue}$]*\s*[,)]/uy) !== undefined;
  const looksNamed = hasParameters && !hint && !name.startsWith('@');
  const hasMoreText = !cursor.peek(/$/y);
  if (isNamed ? hasMoreText : looksNamed) {
    const remedy = `Write ${name}(), and read the values from joinPoint.args or joinPoint.annotation(…).`;
    cursor.fail('a named pointcut takes no parameters, since a pointcut binds none', remedy);
  }
  if (isNamed) cursor.fail('expected ")"');
  return cursor.fail(unknown, `${hint}The designators are: ${DESIGNATOR_NAMES.join(', ')}.`, offset);
}

function execution(cursor: Cursor): Pointcut {
  const operands: Pointcut[] = [...annotationPrefixes(cursor), ...modifiers(cursor)];
  returnType(cursor, /\*(?=\s)/y);

  if (cursor.peek(/\(\s*(\.\.\s*)?\)/y))
    cursor.fail('expected a method name pattern', 'Write * for any method: execution(* *(..)).');
  let type: TypePattern | undefined;
  let parts = cursor.peek('(') ? [] : nameParts(cursor, 'a method name pattern');
  if (parts.length === 0 || cursor.take('+')) {
    type = parts.length > 0 ? { kind: 'name', parts, subtypes: true } : parenthesized(cursor, typePattern);
    cursor.expect('.');
    parts = [cursor.expect(/[\p{ID_Continue}$*]+/uy, 'a method name pattern')];
  } else if (parts.length > 1) {
    type = { kind: 'name', parts: parts.slice(0, -1), subtypes: false };
  }
  operands.push({ kind: 'method', name: parts.at(-1) ?? '*' });
  if (type) operands.push({ kind: 'declaredBy', type });
  operands.push({ kind: 'args', patterns: parenthesized(cursor, argumentPatterns) });
  if (cursor.peek('throws'))
    cursor.fail('JavaScript methods do not declare what they throw', 'Remove the throws clause.');
  return { kind: 'and', operands };
}

/** Parses the form `public .* com.acme.impl..*(.*)`, in whose class and method pattern `.*` matches any text. */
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
    const text = cursor.take(/(!\s*)?(public|async|private|protected|static|final|abstract|synchronized)(?=\*?\s)/y);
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
        `"${word}" is refused: a pointcut cannot test for it`,
        word === text ? 'The modifiers are public and async.' : `Leave "${text}" out.`,
        offset,
      );
    }
    const test: Pointcut = word === 'async' ? { kind: 'async' } : { kind: 'method', name: '*' };
    tests.push(word === text ? test : { kind: 'not', operands: [test] });
  }
}

function returnType(cursor: Cursor, any: RegExp): void {
  if (cursor.take(any)) return;
  if (cursor.peek('@'))
    cursor.fail('an annotation is out of place', 'Put it before the modifiers: execution(@Audited public * *(..)).');
  if (cursor.peek(/([^\s()]+\.)?new\s*\(/y))
    cursor.fail('constructors are never advised', 'Match a method: execution(* *(..)).');
  if (cursor.peek(/([^\s()]+|\([^()]*\))\s+[^\s()]/y)) {
    cursor.fail(
      `a return type other than "*" is refused: ${ERASED}`,
      'Write "*". To match async methods: execution(async * *(..)).',
    );
  }
  if (cursor.peek(/\*[\p{ID_Start}*]/uy))
    cursor.fail('expected "*" as the return type, and a blank between it and the method pattern');
  cursor.fail('expected a return type', 'Write "*" and a blank before the method pattern: execution(* *(..)).');
}

function globs(cursor: Cursor): string[] {
  const offset = cursor.offset;
  const glob = cursor.expect(/[^()]+/y, 'a glob').trim();
  const expanded = expandBraces(glob.replace(/^\.\//, ''));
  if (!expanded) cursor.fail('too many alternatives in braces', 'Use "*" for some of them.', offset);
  return expanded;
}

function parenthesized<T>(cursor: Cursor, read: (cursor: Cursor) => T): T {
  cursor.expect('(');
  const result = read(cursor);
  cursor.expect(')');
  return result;
}
