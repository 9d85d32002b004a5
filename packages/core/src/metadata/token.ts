import { isClass } from '../../../internal/type-checks.js';

/** Any class, abstract ones included. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

/** A typed key for something that has no class at run time, such as an interface. */
export interface Token<T = unknown> {
  readonly description: string;
  /** Never set: it only carries the type. */
  readonly type?: T;
}

/** A class or a token by which a bean can be asked for. */
export type BeanKey<T = unknown> = Class<T> | Token<T>;

/** Names a bean: by class, token or bean name, or by `() => Class` where the class is not defined yet. */
export type BeanRef<T = unknown> = BeanKey<T> | string | (() => BeanKey<T>);

/**
 * Makes a key by which to ask for a bean whose type is an interface.
 *
 * Two tokens are different even if their descriptions are the same.
 *
 * @example
 * export const Mailer = token<Mailer>('Mailer');
 * context.getBean(Mailer).send('Hello');
 */
export function token<T>(description: string): Token<T> {
  return Object.freeze({ description });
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
  // Most classes extend nothing.
  if (Object.getPrototypeOf(Reflect.get(type, 'prototype') ?? Object.prototype) === Object.prototype) return classes;
  for (const prototype of prototypeChain(type).slice(1)) {
    // util.inherits leaves the constructors unrelated, and a mixin may overwrite `constructor`, so either can be wrong.
    const claims: unknown[] = [Object.getPrototypeOf(classes.at(-1)), Reflect.get(prototype, 'constructor')];
    const owner = claims.filter(isClass).find((each) => each.prototype === prototype);
    if (owner) classes.push(owner);
  }
  return classes;
}

/** What an instance of the class inherits from, nearest first, without `Object.prototype`. */
export function prototypeChain(type: Class): object[] {
  const chain: object[] = [];
  let prototype: object | null = Reflect.get(type, 'prototype');
  for (; prototype && prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype))
    chain.push(prototype);
  return chain;
}
