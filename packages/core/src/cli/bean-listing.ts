import type { InspectSection } from '../extension/extension.js';
import type { Plan } from '../plan/plan.js';

interface BeanRow {
  readonly name: string;
  readonly source: string;
  readonly scope: string;
  readonly madeBy: string;
  readonly lazy: boolean;
  readonly dependencies: readonly string[];
}

/** The application's beans. The framework's own appear only as dependencies. */
export function beanRows({ index, resolved }: Plan): BeanRow[] {
  return index.beans
    .filter(({ isBuiltIn }) => !isBuiltIn)
    .map((bean) => {
      const { name, place, scope, madeBy, lazy } = bean;
      const { dependencies, deferred } = resolved.of(bean);
      const names = new Set([...dependencies, ...deferred].map((other) => other.name));
      return { name, source: place, scope, madeBy, lazy, dependencies: [...names] };
    });
}

export function beanSection(rows: readonly BeanRow[]): InspectSection {
  const width = rows.reduce((widest, { name }) => Math.max(widest, name.length), 0);
  const lines = rows.map(({ name, source, scope, lazy, dependencies }) => {
    const traits = `${scope === 'singleton' ? '' : ` (${scope})`}${lazy ? ' (lazy)' : ''}`;
    return `${name.padEnd(width)}  ${source}${traits}${dependencies.length > 0 ? ` -> ${dependencies.join(', ')}` : ''}`;
  });
  return { key: 'beans', title: 'Beans', lines, data: rows };
}

export function mermaid(rows: readonly BeanRow[]): string {
  const names = new Set([...rows.map(({ name }) => name), ...rows.flatMap(({ dependencies }) => dependencies)]);
  const ids = new Map([...names].map((name, index) => [name, `b${index}`]));
  const escape = (name: string): string => name.replace(/[^\p{L}\p{N} ._-]/gu, (char) => `#${char.codePointAt(0)};`);
  const nodes = [...ids].map(([name, id]) => `  ${id}["${escape(name)}"]`);
  const edges = rows.flatMap(({ name, dependencies }) =>
    dependencies.map((other) => `  ${ids.get(name)} --> ${ids.get(other)}`),
  );
  return ['flowchart LR', ...nodes, ...edges, ''].join('\n');
}
