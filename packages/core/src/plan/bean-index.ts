import { keysOf, type Definition } from '../discovery/definition.js';
import type { BeanKey } from '../metadata/token.js';

/** Finds beans by class, token, name or label. */
export class BeanIndex {
  readonly beans: readonly Definition[];
  readonly #byKey = new Map<BeanKey, Definition[]>();
  readonly #byLabel = new Map<string, Definition[]>();
  readonly #byName = new Map<string, Definition>();
  readonly #favourites = new Map<BeanKey | string, readonly Definition[]>();

  constructor(beans: readonly Definition[]) {
    this.beans = beans;
    for (const bean of beans.toSorted(byOrder)) {
      this.#byName.set(bean.name, bean);
      for (const key of keysOf(bean)) append(this.#byKey, key, bean);
      for (const label of bean.labels) if (label !== bean.name) append(this.#byLabel, label, bean);
    }
  }

  /** Every bean that answers, sorted by `@Order`. */
  all(ref: BeanKey | string, qualifier?: string): readonly Definition[] {
    if (qualifier !== undefined) {
      const labelled = [...this.all(qualifier), ...(this.#byLabel.get(qualifier) ?? [])].sort(byOrder);
      return labelled.filter((bean) =>
        typeof ref === 'string' ? ref === qualifier || ref === bean.name : keysOf(bean).includes(ref),
      );
    }
    if (typeof ref !== 'string') return this.#byKey.get(ref) ?? [];
    const named = this.#byName.get(ref);
    return named ? [named] : [];
  }

  /** The beans that answer best: more than one is a tie. A bean gets itself only where nothing else answers. */
  best(ref: BeanKey | string, qualifier?: string, asker?: Definition): readonly Definition[] {
    const all = this.all(ref, qualifier);
    if (all.length < 2) return all;
    if (qualifier !== undefined || (asker && keysOf(asker).includes(ref as BeanKey))) {
      return favourites(
        all.filter((bean) => bean !== asker),
        ref,
      );
    }
    if (!this.#favourites.has(ref)) this.#favourites.set(ref, favourites(all, ref));
    return this.#favourites.get(ref)!;
  }
}

function byOrder(a: Definition, b: Definition): number {
  return (a.order ?? Number.MAX_VALUE) - (b.order ?? Number.MAX_VALUE);
}

function favourites(beans: readonly Definition[], ref: BeanKey | string): readonly Definition[] {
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
