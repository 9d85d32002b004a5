import { isClass } from '../../../internal/type-checks.js';
import type { Access } from '../metadata/annotation-store.js';
import type { ScopeName } from '../metadata/decorators.js';
import type { ClassInfo } from '../metadata/reflect.js';
import { lineage, type BeanKey } from '../metadata/token.js';
import type { Problem } from '../problems/problem.js';

/** What extensions can know of a bean before it is built. */
export interface BeanInfo {
  readonly name: string;
  /** Further names that it answers to, which bean XML can give. */
  readonly aliases: readonly string[];
  /** The qualified name of its class, or whatever else declares it: a problem's `place`. */
  readonly place: string;
  /** Its class, as far as that is declared. */
  readonly class: ClassInfo | undefined;
  /** Unless this is `'class'`, the instance may turn out to be of a subclass, or of any class. */
  readonly madeBy: 'class' | 'factory' | 'value';
  readonly scope: ScopeName;
  readonly order: number | undefined;
  readonly primary: boolean;
  readonly lazy: boolean;
  readonly initMethod: string | undefined;
  readonly destroyMethod: string | undefined;
  /** The framework's own beans and reserved ones, which no post-processor sees. Final once planning starts. */
  readonly infrastructure: boolean;
}

/** One thing that a bean needs. */
export type Dependency = Constant | Lookup | Composite;

interface Constant {
  readonly value: unknown;
}

/** A value that is made of other beans, such as a `<list>` in bean XML. */
interface Composite {
  readonly parts: readonly Lookup[];
  readonly combine?: (beans: unknown[]) => unknown;
}

export interface Lookup {
  readonly ref: BeanKey | string;
  readonly point: InjectionPoint;
  readonly qualifier?: string | undefined;
  readonly optional?: boolean | undefined;
  readonly all?: boolean | undefined;
  readonly lazy?: boolean | undefined;
  /** `ref` is a name only because the type left nothing at run time, as an interface does. */
  readonly isUntyped?: boolean;
}

/** A field's name, or the position of a parameter. */
export type InjectionPoint = string | symbol | number;

export interface Field {
  readonly name: string | symbol;
  readonly dependency: Dependency;
  /** Where plain assignment won't do. */
  readonly access?: Access | undefined;
}

export interface BeanDefinition extends BeanInfo {
  name: string;
  aliases: readonly string[];
  /** Whether the name was made up, so that it may be numbered where it is taken. */
  anonymous: boolean;
  /** What it answers to, besides the superclasses of these. */
  keys: BeanKey[];
  scope: ScopeName;
  labels: string[];
  order: number | undefined;
  primary: boolean;
  lazy: boolean;
  infrastructure: boolean;
  /** Whether it is one of the framework's or an extension's own. */
  isBuiltIn: boolean;
  /** Why it is switched off, completing "…, but only". */
  inactive: string | undefined;
  /** The class, the factory, or a function that returns the value. */
  readonly make: Function;
  /** The bean whose `@Bean` method `make` is. */
  readonly owner: BeanDefinition | undefined;
  /** For an inner bean of bean XML, the named bean that it is a part of. */
  outer: BeanDefinition | undefined;
  args: Dependency[];
  fields: Field[];
  /** What is wrong with its needs. That only counts if nothing replaces it. */
  readonly faults: Problem[];
}

const NO_ALIASES: readonly string[] = [];

export function define(
  given: Pick<BeanDefinition, 'name' | 'place' | 'madeBy' | 'make'> & Partial<BeanDefinition>,
): BeanDefinition {
  return {
    name: given.name,
    aliases: given.aliases ?? NO_ALIASES,
    place: given.place,
    class: given.class,
    madeBy: given.madeBy,
    scope: given.scope ?? 'singleton',
    order: given.order,
    initMethod: given.initMethod,
    destroyMethod: given.destroyMethod,
    infrastructure: given.infrastructure ?? false,
    anonymous: given.anonymous ?? false,
    isBuiltIn: false,
    keys: given.keys ?? [],
    labels: given.labels ?? [],
    primary: given.primary ?? false,
    lazy: given.lazy ?? false,
    inactive: given.inactive,
    make: given.make,
    owner: given.owner,
    outer: undefined,
    args: given.args ?? [],
    fields: given.fields ?? [],
    faults: [],
  };
}

export function describePoint(point: InjectionPoint, madeBy: BeanInfo['madeBy']): string {
  if (typeof point !== 'number') return `field ${String(point)}`;
  return `${madeBy === 'class' ? 'constructor' : 'factory'} parameter ${point + 1}`;
}

export function answersTo(bean: BeanDefinition, ref: BeanKey | string): boolean {
  return typeof ref === 'string' ? bean.name === ref || bean.aliases.includes(ref) : keysOf(bean).includes(ref);
}

/** Every class and token that a bean answers to. */
export function keysOf({ keys, class: info }: BeanDefinition): readonly BeanKey[] {
  if (info && keys.length === 1 && keys[0] === info.type) return info.lineage;
  return [...new Set(keys.flatMap((key): BeanKey[] => (isClass(key) ? lineage(key) : [key])))];
}
