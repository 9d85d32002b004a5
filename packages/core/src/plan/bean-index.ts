import { answersTo, keysOf, type BeanDefinition } from '../discovery/definition.js';
import type { BeanKey } from '../metadata/token.js';

/** Finds beans by class, token, name or label. */
export class BeanIndex {
  readonly beans: readonly BeanDefinition[];
  readonly #byKey = new Map<BeanKey, BeanDefinition[]>();
  readonly #byLabel = new Map<string, BeanDefinition[]>();
  readonly #byName = new Map<string, BeanDefinition>();
  readonly #preferred = new Map<BeanKey | string, readonly BeanDefinition[]>();

  constructor(beans: readonly BeanDefinition[]) {
    this.beans = beans;
    for (const bean of beans.toSorted(byOrder)) this.#add(bean);
  }

  /** Every bean that answers, sorted by `@Order`. */
  all(ref: BeanKey | string, qualifier?: string): readonly BeanDefinition[] {
    if (qualifier !== undefined) {
      const labelled = [...this.all(qualifier), ...(this.#byLabel.get(qualifier) ?? [])].sort(byOrder);
      return labelled.filter((bean) => ref === qualifier || answersTo(bean, ref));
    }
    if (typeof ref !== 'string') return this.#byKey.get(ref) ?? [];
    const named = this.#byName.get(ref);
    return named ? [named] : [];
  }

  /** The beans that answer best: more than one is a tie. A bean gets itself only where nothing else answers. */
  best(ref: BeanKey | string, qualifier?: string, dependent?: BeanDefinition): readonly BeanDefinition[] {
    const all = this.all(ref, qualifier);
    if (all.length < 2) return all;
    if (qualifier !== undefined || (dependent && keysOf(dependent).includes(ref as BeanKey))) {
      const others = all.filter((bean) => bean !== dependent);
      return preferred(others, ref);
    }
    if (!this.#preferred.has(ref)) this.#preferred.set(ref, preferred(all, ref));
    return this.#preferred.get(ref)!;
  }

  #add(bean: BeanDefinition): void {
    this.#byName.set(bean.name, bean);
    for (const key of keysOf(bean)) append(this.#byKey, key, bean);
    if (bean.aliases.length === 0 && bean.labels.length === 0) return;
    for (const alias of bean.aliases) this.#byName.set(alias, bean);
    for (const label of bean.labels) if (label !== bean.name) append(this.#byLabel, label, bean);
  }
}

function byOrder(a: BeanDefinition, b: BeanDefinition): number {
  return (a.order ?? Number.MAX_VALUE) - (b.order ?? Number.MAX_VALUE);
}

function preferred(beans: readonly BeanDefinition[], ref: BeanKey | string): readonly BeanDefinition[] {
  const primary = beans.filter((bean) => bean.primary);
  if (primary.length > 0) return primary;
  const exact = beans.filter((bean) => (bean.madeBy === 'class' ? bean.make === ref : bean.keys[0] === ref));
  return typeof ref === 'function' && exact.length > 0 ? exact : beans;
}

function append<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}
