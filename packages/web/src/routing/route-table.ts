import { getOrCreate } from '../../../internal/memoize.js';
import type { Handler } from '../exchange/handler-call.js';
import type { RequestPath } from '../http/request-path.js';
import type { Mapping } from './mapping.js';
import type { Variables } from './path-pattern.js';

export interface Route<H extends Handler = Handler> extends Mapping {
  readonly handler: H;
}

/** A route whose pattern matches a path. */
export interface Candidate {
  readonly route: Route;
  readonly variables: Variables;
  /** Lower is more specific. Routes of one rank differ only in method and in what they produce. */
  readonly rank: number;
  readonly position: number;
}

type Entry = Omit<Candidate, 'variables'>;

class Node {
  readonly byText = new Map<string, Node>();
  /** Where any other kind of segment leads. */
  other: Node | undefined;
  readonly ending: Entry[] = [];
  /** Routes that go on with `**` from here. */
  readonly openEnded: Entry[] = [];
}

/** A trie of segments, so that finding a path's routes does not depend on how many there are. */
export class RouteTable {
  readonly #root = new Node();

  constructor(routes: readonly Route[]) {
    const sorted = routes.toSorted((a, b) => bySpecificity(a, b) || byTieBreak(a, b));
    let rank = 0;
    for (const [position, route] of sorted.entries()) {
      const previous = sorted[position - 1];
      if (previous && bySpecificity(previous, route) !== 0) rank++;
      this.#listFor(route).push({ route, rank, position });
    }
  }

  /** The routes whose pattern matches, the most specific first. */
  candidatesFor(path: RequestPath): Candidate[] {
    const found: Candidate[] = [];
    collect(this.#root, path, 0, found);
    return found.length > 1 ? found.sort((a, b) => a.position - b.position) : found;
  }

  #listFor({ pattern }: Mapping): Entry[] {
    let node = this.#root;
    for (const segment of pattern.segments) {
      if (segment.kind === 'segments') return node.openEnded;
      if (segment.kind === 'text') {
        node = getOrCreate(node.byText, segment.text, () => new Node());
      } else {
        node.other ??= new Node();
        node = node.other;
      }
    }
    return node.ending;
  }
}

function collect(node: Node, path: RequestPath, depth: number, found: Candidate[]): void {
  addMatches(node.openEnded, path, found);
  const segment = path.segments[depth];
  if (segment === undefined) return addMatches(node.ending, path, found);
  const exact = node.byText.size > 0 ? node.byText.get(segment) : undefined;
  if (exact) collect(exact, path, depth + 1, found);
  if (node.other) collect(node.other, path, depth + 1, found);
}

function addMatches(entries: readonly Entry[], path: RequestPath, found: Candidate[]): void {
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
  return breadthOf(a) - breadthOf(b);
}

/** A route that names HEAD beats one that takes it as a GET, and both beat one for any method. */
function breadthOf({ methods }: Mapping): number {
  if (methods.includes('HEAD')) return 0;
  return methods.length > 0 ? 1 : 2;
}

function compare(a: readonly number[], b: readonly number[]): number {
  for (const [index, value] of a.entries()) {
    const other = b[index];
    if (other !== undefined && other !== value) return value - other;
  }
  return a.length - b.length;
}
