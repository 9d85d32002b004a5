import { problem } from '../../../internal/problems.js';
import type { BeanDefinition } from '../discovery/definition.js';
import type { Report } from '../problems/problem.js';
import { cycleThrough, stronglyConnected } from './graph.js';
import type { ResolvedBeans } from './resolve-dependencies.js';

/** Beans that are built together. Several are a cycle through fields, and stand each after its prerequisites. */
export type Group = readonly BeanDefinition[];

/** What must be built for `roots`, each group after those that it needs. It looks no further than `isBuilt` beans. */
export function buildOrder(
  roots: Iterable<BeanDefinition>,
  resolved: ResolvedBeans,
  isBuilt?: (bean: BeanDefinition) => boolean,
): Group[] {
  const groups = stronglyConnected(roots, (bean) => (isBuilt?.(bean) ? [] : resolved.of(bean).dependencies));
  return groups.map((group) =>
    group.length === 1 ? group : stronglyConnected(group, prerequisitesWithin(group, resolved)).flat(),
  );
}

/** Reports the cycles that no order of building can satisfy. */
export function checkCycles(groups: readonly Group[], resolved: ResolvedBeans, report: Report): void {
  for (const group of groups) {
    if (group.length === 1 && !resolved.of(group[0]!).prerequisites.includes(group[0]!)) continue;
    const edgesOf = prerequisitesWithin(group, resolved);
    for (const component of stronglyConnected(group, edgesOf)) {
      const first = component.at(-1)!;
      if (component.length === 1 && !edgesOf(first).includes(first)) continue;
      const path = cycleThrough(first, component, edgesOf);
      const message = `Each of these must exist before the one in front of it: ${path.map(({ name }) => name).join(' -> ')}.`;
      const remedy = 'Inject one of them into a field of a singleton, or mark one parameter @Lazy().';
      report.error(problem('DEPENDENCY_CYCLE', first.place, message, remedy));
    }
  }
}

function prerequisitesWithin(group: Group, resolved: ResolvedBeans): (bean: BeanDefinition) => BeanDefinition[] {
  const members = new Set(group);
  return (bean) => resolved.of(bean).prerequisites.filter((other) => members.has(other));
}
