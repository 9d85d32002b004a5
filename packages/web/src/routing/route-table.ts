import type { RequestPath } from '../request/request-path.js';
import type { Mapping } from './mapping.js';
import type { Variables } from './path-pattern.js';

export interface Route<Handler> extends Mapping {
  readonly handler: Handler;
}

/** A route whose pattern matches a path. */
export interface Candidate<Handler> {
  readonly route: Route<Handler>;
  readonly variables: Variables;
  /** Lower is more specific. Routes of one rank differ only in method and in what they produce. */
  readonly rank: number;
  readonly position: number;
}

type Entry<Handler> = Omit<Candidate<Handler>, 'variables'>;

class Node<Handler> {
  readonly byText = new Map<string, Node<Handler>>();
  /** Where any other kind of segment leads. */
  other: Node<Handler> | undefined;
  readonly ending: Entry<Handler>[] = [];
  /** Routes that go on with `**` from here. */
  readonly openEnded: Entry<Handler>[] = [];
}

/** A trie of segments, so that finding a path's routes does not depend on how many there are. */
export class RouteTable<Handler> {
  readonly #root = new Node<Handler>();

  constructor(routes: readonly Route<Handler>[]) {
    const sorted = routes.toSorted((a, b) => bySpecificity(a, b) || byTieBreak(a, b));
    let rank = 0;
    for (const [position, route] of sorted.entries()) {
      if (position > 0 && bySpecificity(sorted[position - 1]!, route) !== 0) rank++;
      this.#listFor(route).push({ route, rank, position });
    }
  }

  /** The routes whose pattern matches, the most specific first. */
  candidatesFor(path: RequestPath): Candidate<Handler>[] {
    const found: Candidate<Handler>[] = [];
    collect(this.#root, path, 0, found);
    return found.length > 1 ? found.sort((a, b) => a.position - b.position) : found;
  }

  #listFor({ pattern }: Mapping): Entry<Handler>[] {
    let node = this.#root;
    for (const segment of pattern.segments) {
      if (segment.kind === 'segments') return node.openEnded;
      if (segment.kind === 'text' && !node.byText.has(segment.text)) node.byText.set(segment.text, new Node());
      node = segment.kind === 'text' ? node.byText.get(segment.text)! : (node.other ??= new Node());
    }
    return node.ending;
  }
}

function collect<H>(node: Node<H>, path: RequestPath, depth: number, found: Candidate<H>[]): void {
  addMatches(node.openEnded, path, found);
  if (depth === path.segments.length) return addMatches(node.ending, path, found);
  const exact = node.byText.size > 0 ? node.byText.get(path.segments[depth]!) : undefined;
  if (exact) collect(exact, path, depth + 1, found);
  if (node.other) collect(node.other, path, depth + 1, found);
}

function addMatches<H>(entries: readonly Entry<H>[], path: RequestPath, found: Candidate<H>[]): void {
  for (const { route, rank, position } of entries) {
    const variables = route.pattern.match(path);
    if (variables) found.push({ route, variables, rank, position });
  }
}

function bySpecificity(a: Mapping, b: Mapping): number {
  return compare(a.pattern.specificity, b.pattern.specificity) || compare(strictness(a), strictness(b));
}

function strictness({ params, headers, consumes }: Mapping): number[] {
  const counts = [params, headers].flatMap((conditions) => [
    -conditions.length,
    -conditions.filter(({ value, isNegated }) => value !== undefined && !isNegated).length,
  ]);
  const vagueness = (range: string): number => (range.startsWith('!') ? 2 : range.split('*').length - 1);
  return [...counts, Math.min(3, ...consumes.map(vagueness))];
}

/** As in Spring, a client that accepts anything gets the type that comes first in the alphabet. */
function byTieBreak(a: Mapping, b: Mapping): number {
  const [first = '', second = ''] = [a.produces[0], b.produces[0]];
  if (first !== second) return first < second ? -1 : 1;
  const breadth = ({ methods }: Mapping): number => (methods.includes('HEAD') ? 0 : methods.length > 0 ? 1 : 2);
  return breadth(a) - breadth(b);
}

function compare(a: readonly number[], b: readonly number[]): number {
  const index = a.findIndex((value, at) => value !== b[at]);
  return index < 0 || index >= b.length ? a.length - b.length : a[index]! - b[index]!;
}
