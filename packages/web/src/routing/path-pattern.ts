import type { Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { matchesSequence } from '../../../internal/wildcard.js';
import { holdsSlash, type RequestPath } from '../http/request-path.js';
import { compile, isOpen, parsePattern, type Piece } from './pattern-syntax.js';

export type Variables = Map<string, string>;

type Segment = SingleSegment | { readonly kind: 'segments'; readonly name?: string };

type SingleSegment =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'expression'; readonly regExp: RegExp; readonly names: readonly string[] };

/** A backslash, `|`, `[…]`, `.+`, a `.*` that follows no name, or an anchor. `/report.*` is a pattern as it stands. */
const LIKE_REGULAR_EXPRESSION = /[\\|]|\[.+\]|\.\+|[/(]\.\*|\/\^|\$$/;

/** Warns of a pattern whose text would be matched letter for letter, though it was written as a regular expression. */
export function warnOfRegularExpression(setup: Setup, place: string, { text, template }: PathPattern): void {
  if (!LIKE_REGULAR_EXPRESSION.test(template)) return;
  const message = `${text} looks like a regular expression, but only {…}, ?, * and ** are special in a path.`;
  const remedy = 'Put the expression in a variable, as in /user/{id:\\d+}, or write /** for all that follows.';
  setup.warn(problem('INVALID_MAPPING', place, message, remedy));
}

/** A path with variables and wildcards, as routes, interceptors and static files all write it. */
export class PathPattern {
  /** As written, with its slashes normalised. */
  readonly text: string;
  /** As a URI template: every variable is a plain `{name}`. */
  readonly template: string;
  /** The regular expressions of the variables that have one. */
  readonly constraints = new Map<string, string>();
  readonly segments: readonly Segment[];
  readonly variables: readonly string[];
  /** The same for patterns that differ only in the names of their variables. */
  readonly shape: string;
  /** Sorts patterns, the most specific first. */
  readonly specificity: readonly number[];
  readonly #sequence: readonly (SingleSegment | '**')[];
  readonly #takesSlash: boolean;
  /** The name in a last `{*name}`. */
  readonly #rest: string | undefined;

  constructor(source: string) {
    const parsed = parsePattern(source);
    const slash = source.endsWith('/') && parsed.length > 0 ? '/' : '';
    const write = (spellPiece: (piece: Piece) => string): string =>
      `/${parsed.map((pieces) => pieces.map(spellPiece).join('')).join('/')}${slash}`;
    this.text = write((piece) => spell(piece, true));
    this.shape = write((piece) => spell(piece, false));
    this.template = write((piece) => ('name' in piece ? `{${piece.name}}` : spell(piece, true)));
    for (const piece of parsed.flat()) {
      if (piece.kind === 'variable' && piece.name && piece.constraint)
        this.constraints.set(piece.name, piece.constraint);
    }
    this.segments = parsed.map(toSegment);
    this.#sequence = this.segments.map((segment) => (segment.kind === 'segments' ? '**' : segment));
    this.variables = namesIn(parsed.flat());
    this.specificity = specificityOf(parsed, slash !== '');
    const last = this.segments.at(-1);
    this.#takesSlash = slash !== '' || last?.kind === 'segments';
    this.#rest = last?.kind === 'segments' ? last.name : undefined;
  }

  /** The values of the variables, if the path matches. */
  match(path: RequestPath): Variables | undefined {
    if (path.endsInSlash && !this.#takesSlash) return undefined;
    const variables = this.matchSegments(path.segments);
    if (!variables || this.#rest === undefined) return variables;
    const rest = path.segments.slice(this.segments.length - 1);
    if (holdsSlash(rest)) return undefined;
    return variables.set(this.#rest, rest.map((segment) => `/${segment}`).join('') + (path.endsInSlash ? '/' : ''));
  }

  /** Like `match`, whether or not a slash follows. */
  matchSegments(texts: readonly string[]): Variables | undefined {
    const variables: Variables = new Map();
    const matches = (segment: SingleSegment, text: string): boolean => matchSegment(segment, text, variables);
    return matchesSequence(this.#sequence, '**', texts, matches) ? variables : undefined;
  }
}

function matchSegment(segment: SingleSegment, text: string, variables: Variables): boolean {
  if (segment.kind === 'text') return segment.text === text;
  if (segment.kind === 'variable') {
    variables.set(segment.name, text);
    return true;
  }
  const match = segment.regExp.exec(text);
  if (match) segment.names.forEach((name, index) => variables.set(name, match.groups![`variable${index}`]!));
  return match !== null;
}

function toSegment(pieces: readonly Piece[]): Segment {
  const first = pieces[0]!;
  if (first.kind === 'segments') return { kind: 'segments', name: first.name };
  if (pieces.length === 1 && first.kind === 'text') return first;
  if (pieces.length === 1 && first.kind === 'variable' && isOpen(first)) return { kind: 'variable', name: first.name! };

  let count = 0;
  let separator: string[] | undefined;
  const sources = pieces.map((piece) => {
    if (piece.kind === 'text' || piece.kind === 'character') {
      const characters = piece.kind === 'text' ? Array.from(piece.text, escape) : ['.'];
      separator?.push(...characters);
      return characters.join('');
    }
    // Of two open pieces the first takes all that it can, so what separates them can start in the second only at its
    // very end. Saying so spares the engine from trying each way to split a long segment.
    const least = piece.kind === 'variable' ? 1 : 0;
    const open = separator ? `(?:(?!${separator.join('')}).)*.{${least},${separator.length}}` : `.{${least},}`;
    separator = isOpen(piece) ? [] : undefined;
    return piece.kind === 'variable' ? `(?<variable${count++}>${piece.constraint ?? open})` : open;
  });
  return { kind: 'expression', regExp: compile(`^${sources.join('')}$`), names: namesIn(pieces) };
}

function escape(character: string): string {
  return character.replace(/[\\^$.+()[\]|]/, '\\$&');
}

function namesIn(pieces: readonly Piece[]): string[] {
  return pieces.flatMap((piece) => ('name' in piece && piece.name ? [piece.name] : []));
}

function spell(piece: Piece, withName: boolean): string {
  if (piece.kind === 'text') return piece.text;
  if (piece.kind === 'character') return '?';
  if (piece.kind === 'wildcard') return '*';
  if (piece.kind === 'segments') return withName && piece.name ? `{*${piece.name}}` : '**';
  return `{${withName ? piece.name : ''}${piece.constraint === undefined ? '' : `:${piece.constraint}`}}`;
}

/** Spring's order, and then two rules for what it calls ambiguous: a constraint wins, and so does earlier text. */
function specificityOf(segments: readonly Piece[][], endsInSlash: boolean): number[] {
  const pieces = segments.flat();
  const count = (kind: Piece['kind']): number => pieces.filter((piece) => piece.kind === kind).length;
  const length = pieces.reduce((sum, piece) => sum + (piece.kind === 'text' ? piece.text.length : 1), segments.length);
  const isOpenEnded = count('segments') > 0;
  return [
    Number(isOpenEnded),
    isOpenEnded ? 0 : count('variable') + count('wildcard'),
    -length,
    count('segments'),
    count('wildcard'),
    count('variable') + count('character'),
    pieces.filter(isOpen).length,
    Number(endsInSlash),
    ...segments.map(([first, second]) => Number(first?.kind !== 'text' || second !== undefined)),
  ];
}
