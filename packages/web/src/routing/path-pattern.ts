import type { RequestPath } from '../request/request-path.js';
import { compile, isOpen, parsePattern, type Piece } from './pattern-syntax.js';

export type Variables = Map<string, string>;

type Segment =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'expression'; readonly regExp: RegExp; readonly names: readonly string[] }
  | { readonly kind: 'segments'; readonly name?: string };

/** A path with variables and wildcards, as routes, interceptors and static files all write it. */
export class PathPattern {
  /** As written, with its slashes normalised. */
  readonly text: string;
  readonly segments: readonly Segment[];
  readonly variables: readonly string[];
  /** The same for patterns that differ only in the names of their variables. */
  readonly shape: string;
  /** Sorts patterns, the most specific first. */
  readonly specificity: readonly number[];
  readonly #takesSlash: boolean;
  /** The name in a last `{*name}`. */
  readonly #rest: string | undefined;

  constructor(source: string) {
    const parsed = parsePattern(source);
    const slash = source.endsWith('/') && parsed.length > 0 ? '/' : '';
    const write = (withNames: boolean): string =>
      `/${parsed.map((pieces) => pieces.map((piece) => spell(piece, withNames)).join('')).join('/')}${slash}`;
    this.text = write(true);
    this.shape = write(false);
    this.segments = parsed.map(toSegment);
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
    // Joined, an encoded slash would make a path that no interceptor was asked about.
    if (rest.some((segment) => /[/\\]/.test(segment))) return undefined;
    return variables.set(this.#rest, rest.map((segment) => `/${segment}`).join('') + (path.endsInSlash ? '/' : ''));
  }

  /** Like `match`, whether or not a slash follows. Only the latest `**` is ever retried, which bounds the work. */
  matchSegments(texts: readonly string[]): Variables | undefined {
    const variables: Variables = new Map();
    let next = 0;
    let afterStars = -1;
    let retryAt = 0;
    for (let index = 0; index < texts.length;) {
      const segment = this.segments[next++];
      if (segment?.kind === 'segments') [afterStars, retryAt] = [next, index];
      else if (segment && matchSegment(segment, texts[index]!, variables)) index++;
      else if (afterStars >= 0) [next, index] = [afterStars, ++retryAt];
      else return undefined;
    }
    while (next < this.segments.length) if (this.segments[next++]!.kind !== 'segments') return undefined;
    return variables;
  }
}

function matchSegment(segment: Exclude<Segment, { kind: 'segments' }>, text: string, variables: Variables): boolean {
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
    ...segments.map(([first, second]) => Number(first!.kind !== 'text' || second !== undefined)),
  ];
}
