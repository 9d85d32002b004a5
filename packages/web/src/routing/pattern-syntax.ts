import { DeclarationError } from '../declarations/declaration-error.js';

/** One piece of a segment. A wildcard has no name. */
export type Piece =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'character' }
  | { readonly kind: 'wildcard' | 'variable'; readonly name?: string; readonly constraint?: string }
  | { readonly kind: 'segments'; readonly name?: string };

const NAME = /^[\p{L}_$][\p{L}\p{N}_$-]*$/u;

/** Splits a path pattern into segments, and those into pieces. Empty segments are dropped. */
export function parsePattern(pattern: string): Piece[][] {
  let pieces: Piece[] = [];
  const segments = [pieces];
  const names = new Set<string>();
  for (let start = 0, end = 0; start < pattern.length; start = end) {
    const fail = (reason: string): never => {
      throw syntaxError(pattern, start, reason);
    };
    end = pattern[start] === '{' ? endOfBraces(pattern, start) : start + lengthOfToken(pattern.slice(start));
    if (end < 0) fail('this brace is never closed');

    if (pattern[start] === '/') {
      pieces = [];
      segments.push(pieces);
      continue;
    }
    const piece = toPiece(pattern.slice(start, end), fail);
    if (piece.kind === 'text') {
      if (pieces.length === 0 && /^:\w/.test(piece.text)) fail(`write a variable as {${piece.text.slice(1)}}`);
      if (pieces.length === 0 && /^\.\.?(\/|$)/.test(pattern.slice(start)))
        fail('a request with this segment is refused');
      if (/%[\da-f]{2}/i.test(piece.text)) fail('paths are matched after decoding: write each character as itself');
      if (piece.text.endsWith('$') && pattern[end] === '{') fail('placeholders are not expanded in a path');
    }
    if (piece.kind === 'character' && /^[\w-]+=/.test(pattern.slice(end))) {
      fail("a query string is not part of the path: use @RequestParam, or { params: 'name=value' }");
    }
    if (piece.kind === 'segments') {
      if (pieces.length > 0 || (pattern[end] ?? '/') !== '/') fail('this must be a whole segment');
      const hasOthers = end < pattern.length || segments.some(([first]) => first?.kind === 'segments');
      if (piece.name && hasOthers) fail('this must come last, in a path without **');
    }
    if (isOpen(piece) && isOpen(pieces.at(-1))) fail('nothing tells where this starts');
    if ('name' in piece && piece.name) {
      if (names.has(piece.name)) fail('this name is used twice');
      names.add(piece.name);
    }
    pieces.push(piece);
  }
  return segments.filter((segment) => segment.length > 0);
}

/** Whether a piece takes any text. */
export function isOpen(piece: Piece | undefined): boolean {
  return (piece?.kind === 'wildcard' || piece?.kind === 'variable') && piece.constraint === undefined;
}

/** Unicode mode brings `\p{L}`, but refuses harmless escapes such as `\_`. */
export function compile(source: string): RegExp {
  try {
    return new RegExp(source, 'su');
  } catch {
    return new RegExp(source, 's');
  }
}

function lengthOfToken(rest: string): number {
  return /^(\*\*|[/*?}]|[^/*?{}]+)/.exec(rest)![0].length;
}

/** A constraint may hold braces of its own: `{year:\d{4}}`. */
function endOfBraces(pattern: string, start: number): number {
  for (let index = start, depth = 0; index < pattern.length; index++) {
    if (pattern[index] === '\\') index++;
    else if (pattern[index] === '{') depth++;
    else if (pattern[index] === '}' && --depth === 0) return index + 1;
  }
  return -1;
}

function toPiece(token: string, fail: (reason: string) => never): Piece {
  if (token === '**') return { kind: 'segments' };
  if (token === '*') return { kind: 'wildcard' };
  if (token === '?') return { kind: 'character' };
  if (token === '}') return fail('this brace was never opened');
  if (!token.startsWith('{')) return { kind: 'text', text: token };

  const [, star, name = '', constraint] = /^\{(\*?)([^:]*)(?::(.*))?\}$/s.exec(token)!;
  if (/^[\d,]+$/.test(name)) fail('a regular expression goes in a variable, as in {id:\\d+}');
  if (!NAME.test(name)) fail('expected the name of a variable');
  if (star) return constraint === undefined ? { kind: 'segments', name } : fail('this takes no regular expression');
  if (constraint === undefined) return { kind: 'variable', name };
  if (constraint === '') fail('expected a regular expression after the colon');
  try {
    compile(constraint);
  } catch (error) {
    fail((error as Error).message);
  }
  // A constraint is anchored anyway, and within a segment its own anchors could never match.
  return { kind: 'variable', name, constraint: constraint.replace(/^\^|(?<!\\)\$$/g, '') };
}

function syntaxError(pattern: string, position: number, reason: string): DeclarationError {
  const remedy = 'A path is made of text, {name}, {name:regexp}, ?, *, ** and a last {*name}.';
  return new DeclarationError('PATH_SYNTAX', `  ${pattern}\n  ${' '.repeat(position)}^ ${reason}`, remedy);
}
