import type { ScopeName } from '../metadata/decorators.js';
import type { Access } from '../metadata/mark-store.js';
import type { ClassInfo } from '../metadata/reflect.js';
import { isClass, lineage, type BeanKey } from '../metadata/token.js';
import type { Problem } from '../problems/problem.js';

/** What extensions can know of a bean before it is built. */
export interface BeanInfo {
  readonly name: string;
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
export type Need = Constant | Lookup;

interface Constant {
  readonly value: unknown;
}

export interface Lookup {
  readonly ref: BeanKey | string;
  readonly point: Point;
  readonly qualifier?: string | undefined;
  readonly optional?: boolean | undefined;
  readonly all?: boolean | undefined;
  readonly lazy?: boolean | undefined;
}

/** A field's name, or the position of a parameter. */
export type Point = string | symbol | number;

export interface Field {
  readonly name: string | symbol;
  readonly need: Need;
  /** Where plain assignment won't do. */
  readonly access?: Access | undefined;
}

export interface Definition extends BeanInfo {
  name: string;
  /** Whether the name was made up, so that it may be numbered where it is taken. */
  anonymous: boolean;
  /** What it answers to, besides the superclasses of these. */
  keys: BeanKey[];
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
  readonly owner: Definition | undefined;
  args: Need[];
  fields: Field[];
  /** What is wrong with its needs. That only counts if nothing replaces it. */
  readonly faults: Problem[];
}

export function define(
  given: Pick<Definition, 'name' | 'place' | 'madeBy' | 'make'> & Partial<Definition>,
): Definition {
  return {
    name: given.name,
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
    args: given.args ?? [],
    fields: given.fields ?? [],
    faults: [],
  };
}

export function describePoint(point: Point, madeBy: BeanInfo['madeBy']): string {
  if (typeof point !== 'number') return `field ${String(point)}`;
  return `${madeBy === 'class' ? 'constructor' : 'factory'} parameter ${point + 1}`;
}

export function lowerFirst(name: string): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

/** Every class and token that a bean answers to. */
export function keysOf({ keys, class: info }: Definition): readonly BeanKey[] {
  if (keys.length === 1 && keys[0] === info?.type) return info!.lineage;
  return [...new Set(keys.flatMap((key): BeanKey[] => (isClass(key) ? lineage(key) : [key])))];
}
