import { lowerFirst } from '../../../internal/names.js';
import { unknownOptions } from '../../../internal/options.js';
import { problem } from '../../../internal/problems.js';
import { isClass } from '../../../internal/type-checks.js';
import type { Injectable, ScopeName } from '../metadata/decorators.js';
import { reflect } from '../metadata/reflect.js';
import { isKey, nameOfKey, type BeanKey, type Class } from '../metadata/token.js';
import type { Discovery } from '../scan/scan.js';
import { defineClass } from './class-definitions.js';
import { define, type BeanDefinition } from './definition.js';
import { DependencyReader, isBeanType } from './dependency-reader.js';

/** What any registration may say about its bean. */
export interface RegistrationOptions {
  readonly name?: string;
  readonly scope?: ScopeName;
  readonly primary?: boolean;
  readonly lazy?: boolean;
}

/** An entry of `beans` that has the context build a class. */
export interface ClassRegistration extends RegistrationOptions {
  readonly class: Class;
  readonly provide?: BeanKey | string;
  readonly inject?: readonly Injectable[];
}

/** An entry of `beans` that has the context call a function to make the bean. */
export interface FactoryRegistration extends RegistrationOptions {
  readonly provide: BeanKey | string;
  /** May be async for an eager singleton. */
  // oxlint-disable-next-line typescript/no-explicit-any -- Parameters that have no annotation must be usable.
  readonly factory: (...args: any[]) => unknown;
  readonly inject?: readonly Injectable[];
}

/** An entry of `beans` that makes a bean of a value that exists already. */
export interface ValueRegistration extends Pick<RegistrationOptions, 'name' | 'primary'> {
  readonly provide: BeanKey | string;
  /** Whoever made the value starts and closes it: the context runs none of its hooks. */
  readonly value: unknown;
}

/**
 * An entry of the `beans` or `overrides` option: a class, or an object that says how to get the bean.
 *
 * @example
 * beans: [Orders, { provide: Clock, value: clock }, { provide: Pool, factory: () => new Pool() }]
 */
export type Registration = Class | ClassRegistration | FactoryRegistration | ValueRegistration;

type Loose = Partial<ClassRegistration & FactoryRegistration & ValueRegistration>;

const FORMS = 'Give a class, { class, inject?, name?, scope? }, { provide, value } or { provide, factory, inject? }.';
const KNOWN = ['class', 'provide', 'factory', 'value', 'inject', 'name', 'scope', 'primary', 'lazy'];

/** `place` says where it was given, such as `beans[2]`. Gives nothing after reporting a malformed one. */
export function defineRegistration(registration: Registration, place: string, discovery: Discovery): BeanDefinition[] {
  if (isClass(registration)) return defineClass(registration, {}, discovery);
  const given = registration as Loose;
  const fault = faultIn(given);
  if (fault) {
    discovery.report.error(problem('INVALID_BEAN', place, fault, FORMS));
    return [];
  }
  const { provide, inject, scope, primary, lazy } = given;
  const name = given.name ?? (typeof provide === 'string' ? provide : undefined);
  const keys = isKey(provide) ? [provide] : [];
  if (given.class) {
    const settings = { name, inject, scope, primary, lazy };
    return defineClass(given.class, keys.length > 0 ? { ...settings, provides: keys } : settings, discovery);
  }

  const key = provide as BeanKey | string;
  const valueClass: unknown = typeof given.value === 'object' ? given.value?.constructor : undefined;
  const type = [valueClass, provide].find(isBeanType);
  const bean = define({
    name: name ?? lowerFirst(nameOfKey(key)),
    anonymous: name === undefined,
    place: `${place}, ${nameOfKey(key)}`,
    class: type && reflect(type),
    madeBy: given.factory ? 'factory' : 'value',
    make: given.factory ?? (() => given.value),
    keys: keys.length === 0 && type ? [type] : keys,
    scope,
    primary,
    lazy,
  });
  if (given.factory) {
    const reader = new DependencyReader(bean, discovery);
    bean.args = inject ? reader.list(inject, given.factory.length) : reader.parameters(given.factory);
    bean.fields = reader.fields(bean.class?.members ?? []);
  }
  return [bean];
}

function faultIn(given: Loose | undefined | null): string | undefined {
  if (typeof given !== 'object' || given === null)
    return `It is ${given === null ? 'null' : typeof given}, not a bean.`;
  const [unknown] = unknownOptions(given, KNOWN);
  if (unknown) return `${unknown.message} ${unknown.remedy}`;
  if (Number('class' in given) + Number('factory' in given) + Number('value' in given) !== 1) {
    return 'It needs exactly one of "class", "factory" and "value".';
  }
  if ('class' in given && !isClass(given.class)) return '"class" is not a class.';
  if ('factory' in given && typeof given.factory !== 'function') return '"factory" is not a function.';
  if ('value' in given && given.value === undefined) return '"value" is undefined.';
  const hasKey = typeof given.provide === 'string' || isKey(given.provide);
  return hasKey || (given.class && !('provide' in given)) ? undefined : '"provide" is not a class, a token or a name.';
}
