import type { Definition } from '../discovery/definition.js';
import type { Report } from '../problems/problem.js';
import { components, cycleThrough } from './components.js';
import type { Wiring } from './wiring.js';

type Wirings = ReadonlyMap<Definition, Wiring>;

/** Beans that are built together. Several are a cycle through fields, and stand each after its prerequisites. */
export type Group = readonly Definition[];

/** What must be built for `roots`, each group after those that it needs. It looks no further than `isBuilt` beans. */
export function buildOrder(
  roots: Iterable<Definition>,
  wirings: Wirings,
  isBuilt?: (bean: Definition) => boolean,
): Group[] {
  const groups = components(roots, (bean) => (isBuilt?.(bean) ? [] : wirings.get(bean)!.dependencies));
  return groups.map((group) =>
    group.length === 1 ? group : components(group, prerequisitesWithin(group, wirings)).flat(),
  );
}

/** Reports the cycles that no order of building can satisfy. */
export function checkCycles(groups: readonly Group[], wirings: Wirings, report: Report): void {
  for (const group of groups) {
    if (group.length === 1 && !wirings.get(group[0]!)!.prerequisites.includes(group[0]!)) continue;
    const edgesOf = prerequisitesWithin(group, wirings);
    for (const component of components(group, edgesOf)) {
      const first = component.at(-1)!;
      if (component.length === 1 && !edgesOf(first).includes(first)) continue;
      const path = cycleThrough(first, component, edgesOf);
      report.error({
        code: 'DEPENDENCY_CYCLE',
        place: first.place,
        message: `Each of these must exist before the one in front of it: ${path.map(({ name }) => name).join(' -> ')}.`,
        remedy: 'Inject one of them into a field of a singleton, or mark one parameter @Lazy().',
      });
    }
  }
}

function prerequisitesWithin(group: Group, wirings: Wirings): (bean: Definition) => Definition[] {
  const members = new Set(group);
  return (bean) => wirings.get(bean)!.prerequisites.filter((other) => members.has(other));
}
