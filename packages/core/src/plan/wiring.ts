import { describePoint, type Definition, type Lookup, type Need } from '../discovery/definition.js';
import { parameterList } from '../metadata/parameter-list.js';
import type { Report } from '../problems/problem.js';
import type { BeanIndex } from './bean-index.js';
import { ambiguousBean, missingBean, remedyForMissing } from './lookup-problems.js';

/** What an argument or a field will receive. */
export type Wire =
  | { readonly kind: 'constant'; readonly value: unknown }
  | { readonly kind: 'bean' | 'stand-in'; readonly bean: Definition }
  | { readonly kind: 'list'; readonly items: readonly Wire[] };

/** A bean with each of its needs answered. */
export interface Wiring {
  readonly args: readonly Wire[];
  /** In step with the definition's fields. */
  readonly fields: readonly Wire[];
  /** The beans that must exist before it can. */
  readonly prerequisites: readonly Definition[];
  /** The prerequisites, and the beans in a singleton's fields. */
  readonly dependencies: readonly Definition[];
  /** The beans that it reaches through stand-ins. */
  readonly deferred: readonly Definition[];
}

/** Finding a remedy reads every bean, so a flood of faults gets a plain one. */
const MAX_REMEDIES = 100;
const ABSENT: Wire = { kind: 'constant', value: undefined };
const NONE: readonly never[] = [];

export function wire(index: BeanIndex, inactive: readonly Definition[], report: Report): Map<Definition, Wiring> {
  let remedies = 0;

  function answer(need: Need, asker: Definition): Wire {
    if (!('ref' in need)) return { kind: 'constant', value: need.value };
    const { ref, qualifier } = need;
    if (need.all) {
      const others = index.all(ref, qualifier).filter((bean) => bean !== asker);
      return { kind: 'list', items: others.map((bean) => link(bean, need, asker)) };
    }
    const best = index.best(ref, qualifier, asker);
    const chosen = best.length > 1 ? namesake(best, need, asker) : best[0];
    if (chosen) return link(chosen, need, asker);
    const question = { place: asker.place, point: describePoint(need.point, asker.madeBy), ref, qualifier };
    if (best.length > 1) report.error(ambiguousBean(question, best));
    else if (!need.optional) {
      report.error(
        missingBean(question, remedies++ < MAX_REMEDIES ? remedyForMissing(question, index, inactive) : 'Provide one.'),
      );
    }
    return ABSENT;
  }

  const wirings = new Map<Definition, Wiring>();
  for (const bean of index.beans) {
    const args = bean.args.map((need) => answer(need, bean));
    const fields = bean.fields.length === 0 ? NONE : bean.fields.map(({ need }) => answer(need, bean));
    const forArgs = beansIn(args, 'bean', bean.owner ? [bean.owner] : []);
    const dependencies = fields.length === 0 ? forArgs : beansIn(fields, 'bean', [...forArgs]);
    const deferred = beansIn(fields, 'stand-in', beansIn(args, 'stand-in', []));
    // Only a singleton can be handed out before its fields are set.
    wirings.set(bean, {
      args,
      fields,
      prerequisites: bean.scope === 'singleton' ? forArgs : dependencies,
      dependencies,
      deferred,
    });
  }
  return wirings;
}

/** A bean that outlives a request must not keep that request's instance. */
function link(bean: Definition, { lazy }: Lookup, asker: Definition): Wire {
  return { kind: lazy || (bean.scope === 'request' && asker.scope !== 'request') ? 'stand-in' : 'bean', bean };
}

/** As in Spring, the name of the field or parameter breaks a tie. */
function namesake(rivals: readonly Definition[], { point }: Lookup, asker: Definition): Definition | undefined {
  if (rivals[0]!.primary) return undefined;
  const name = typeof point === 'number' ? parameterList(asker.make)[point]?.name : point;
  return rivals.find((bean) => bean.name === name);
}

export function beansIn(wires: readonly Wire[], kind: 'bean' | 'stand-in', found: Definition[] = []): Definition[] {
  for (const each of wires) {
    if (each.kind === 'list') beansIn(each.items, kind, found);
    else if (each.kind === kind) found.push(each.bean);
  }
  return found;
}
