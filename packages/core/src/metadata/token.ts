/** Any class, abstract ones included. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

/** A typed key for something that has no class at run time, such as an interface. */
export interface Token<T = unknown> {
  readonly description: string;
  /** Never set: it only carries the type. */
  readonly type?: T;
}

/** What a bean can answer to, besides its name. */
export type BeanKey<T = unknown> = Class<T> | Token<T>;

/** Names a bean: by class, token or bean name, or by `() => Class` where the class is not defined yet. */
export type BeanRef<T = unknown> = BeanKey<T> | string | (() => BeanKey<T>);

/** Makes a key that stands for an interface. Two tokens are different even if their descriptions are the same. */
export function token<T>(description: string): Token<T> {
  return Object.freeze({ description });
}

export function isClass(value: unknown): value is Class {
  // Each class has a shape of its own, so reading a property of one misses V8's caches, where this test needs none.
  return typeof value === 'function' && Object.hasOwn(value, 'prototype');
}

export function isKey(value: unknown): value is BeanKey {
  return isClass(value) || (typeof value === 'object' && typeof (value as Token | null)?.description === 'string');
}

export function nameOfKey(key: BeanKey | string): string {
  if (typeof key === 'string') return `"${key}"`;
  return typeof key === 'function' ? key.name : key.description;
}

/** The class and its superclasses, nearest first, without `Object`. */
export function lineage(type: Class): Class[] {
  const classes = type === Object ? [] : [type];
  // util.inherits links the prototypes, and leaves the constructors unrelated.
  let prototype: object | null = Reflect.get(type, 'prototype') ?? null;
  while (prototype && (prototype = Object.getPrototypeOf(prototype)) && prototype !== Object.prototype) {
    const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    if (isClass(owner)) classes.push(owner);
  }
  return classes;
}
