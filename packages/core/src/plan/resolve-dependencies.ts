import {
  describePoint,
  type BeanDefinition,
  type BeanInfo,
  type Dependency,
  type InjectionPoint,
  type Lookup,
} from '../discovery/definition.js';
import { parameterList } from '../metadata/parameter-list.js';
import type { Report } from '../problems/problem.js';
import type { BeanIndex } from './bean-index.js';
import { ambiguousBean, missingBean, remedyForMissing } from './lookup-problems.js';

/** What an argument or a field will receive. */
export type ResolvedDependency =
  | { readonly kind: 'constant'; readonly value: unknown }
  | { readonly kind: 'bean' | 'stand-in'; readonly bean: BeanDefinition }
  | {
      readonly kind: 'list';
      readonly items: readonly ResolvedDependency[];
      readonly combine?: ((items: unknown[]) => unknown) | undefined;
    };

/** A bean with each of its dependencies resolved. */
interface ResolvedBean {
  readonly args: readonly ResolvedDependency[];
  /** In step with the definition's fields. */
  readonly fields: readonly ResolvedDependency[];
  /** The beans that must exist before it can. */
  readonly prerequisites: readonly BeanDefinition[];
  /** The prerequisites, and the beans in a singleton's fields. */
  readonly dependencies: readonly BeanDefinition[];
  /** The beans that it reaches through stand-ins. */
  readonly deferred: readonly BeanDefinition[];
}

/** The resolved form of every active bean. */
export class ResolvedBeans extends Map<BeanInfo, ResolvedBean> {
  of(bean: BeanInfo): ResolvedBean {
    return this.get(bean) ?? UNRESOLVED;
  }
}

const ABSENT: ResolvedDependency = { kind: 'constant', value: undefined };
const NONE: readonly never[] = [];
const UNRESOLVED: ResolvedBean = { args: NONE, fields: NONE, prerequisites: NONE, dependencies: NONE, deferred: NONE };

export function resolveDependencies(index: BeanIndex, inactive: BeanDefinition[], report: Report): ResolvedBeans {
  function resolve(dependency: Dependency, dependent: BeanDefinition): ResolvedDependency {
    if ('parts' in dependency) {
      return {
        kind: 'list',
        items: dependency.parts.map((part) => resolve(part, dependent)),
        combine: dependency.combine,
      };
    }
    if (!('ref' in dependency)) return { kind: 'constant', value: dependency.value };
    const { ref, qualifier, isUntyped } = dependency;
    if (dependency.all) {
      const others = index.all(ref, qualifier).filter((bean) => bean !== dependent);
      return { kind: 'list', items: others.map((bean) => link(bean, dependency, dependent)) };
    }
    const best = index.best(ref, qualifier, dependent);
    const chosen = best.length > 1 ? best.find(hasNameOf(dependency.point, dependent)) : best[0];
    if (chosen) return link(chosen, dependency, dependent);
    const query = {
      place: dependent.place,
      point: describePoint(dependency.point, dependent.madeBy),
      ref,
      qualifier,
      isUntyped,
    };
    if (best.length > 1) report.error(ambiguousBean(query, best));
    else if (!dependency.optional) {
      const remedy = report.isFlooded ? 'Provide one.' : remedyForMissing(query, index, inactive);
      report.error(missingBean(query, remedy));
    }
    return ABSENT;
  }

  const resolved = new ResolvedBeans();
  for (const bean of index.beans) {
    const args = bean.args.map((dependency) => resolve(dependency, bean));
    const fields = bean.fields.length === 0 ? NONE : bean.fields.map(({ dependency }) => resolve(dependency, bean));
    const forArgs = beansIn(args, 'bean', bean.owner ? [bean.owner] : []);
    const dependencies = fields.length === 0 ? forArgs : beansIn(fields, 'bean', [...forArgs]);
    const deferred = beansIn(fields, 'stand-in', beansIn(args, 'stand-in', []));
    // Only a singleton can be handed out before its fields are set.
    resolved.set(bean, {
      args,
      fields,
      prerequisites: bean.scope === 'singleton' ? forArgs : dependencies,
      dependencies,
      deferred,
    });
  }
  return resolved;
}

/** A bean that outlives a request must not keep that request's instance. */
function link(bean: BeanDefinition, { lazy }: Lookup, dependent: BeanDefinition): ResolvedDependency {
  return { kind: lazy || (bean.scope === 'request' && dependent.scope !== 'request') ? 'stand-in' : 'bean', bean };
}

/** As in Spring, the name of the field or parameter breaks a tie. */
function hasNameOf(point: InjectionPoint, dependent: BeanDefinition): (bean: BeanDefinition) => boolean {
  const name = typeof point === 'number' ? parameterList(dependent.make)[point]?.name : point;
  return (bean) => !bean.primary && bean.name === name;
}

export function beansIn(
  dependencies: readonly ResolvedDependency[],
  kind: 'bean' | 'stand-in',
  found: BeanDefinition[] = [],
): BeanDefinition[] {
  for (const each of dependencies) {
    if (each.kind === 'list') beansIn(each.items, kind, found);
    else if (each.kind === kind) found.push(each.bean);
  }
  return found;
}
