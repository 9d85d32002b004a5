interface Visit<T> {
  readonly node: T;
  readonly edges: readonly T[];
  readonly index: number;
  next: number;
  /** The earliest open node that it reaches; `DONE` once its component is complete. */
  low: number;
}

/**
 * The strongly connected components that `roots` reach, each after those that it points to. This is Tarjan's
 * algorithm on a stack of its own, so depth is no limit.
 */
export function stronglyConnected<T>(roots: Iterable<T>, edgesOf: (node: T) => readonly T[]): T[][] {
  const visits = new Map<T, Visit<T>>();
  const path: Visit<T>[] = [];
  const open: Visit<T>[] = [];
  const result: T[][] = [];
  const enter = (node: T): void => {
    const visit = { node, edges: edgesOf(node), index: visits.size, next: 0, low: visits.size };
    visits.set(node, visit);
    path.push(visit);
    open.push(visit);
  };

  for (const root of roots) {
    if (!visits.has(root)) enter(root);
    while (path.length > 0) {
      const visit = path[path.length - 1]!;
      if (visit.next < visit.edges.length) {
        const target = visit.edges[visit.next]!;
        const seen = visits.get(target);
        if (seen) {
          if (seen.low < visit.low) visit.low = seen.low;
          visit.next++;
        } else {
          enter(target);
        }
        continue;
      }
      path.pop();
      if (visit.low < visit.index) continue;
      const members = open.splice(open.lastIndexOf(visit)).reverse();
      for (const member of members) member.low = DONE;
      result.push(members.map(({ node }) => node));
    }
  }
  return result;
}

const DONE = 2 ** 30 - 1;

/** A shortest way from `start` back to itself within its component. */
export function cycleThrough<T>(start: T, component: readonly T[], edgesOf: (node: T) => readonly T[]): T[] {
  const members = new Set(component);
  const cameFrom = new Map<T, T>();
  const queue = [start];
  for (const node of queue) {
    for (const target of edgesOf(node)) {
      if (!members.has(target) || cameFrom.has(target)) continue;
      cameFrom.set(target, node);
      queue.push(target);
    }
  }
  const path = [start];
  do path.push(cameFrom.get(path.at(-1)!)!);
  while (path.at(-1) !== start);
  return path.reverse();
}
