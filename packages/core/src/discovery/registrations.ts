import type { Injectable, ScopeName } from '../metadata/decorators.js';
import { reflect } from '../metadata/reflect.js';
import { isClass, isKey, nameOfKey, type BeanKey, type Class } from '../metadata/token.js';
import { defineClass, type Discovery } from './class-definitions.js';
import { define, lowerFirst, type Definition } from './definition.js';
import { namesABean, NeedReader } from './needs.js';

interface Common {
  readonly name?: string;
  readonly scope?: ScopeName;
  readonly primary?: boolean;
  readonly lazy?: boolean;
}

interface ClassRegistration extends Common {
  readonly class: Class;
  readonly provide?: BeanKey | string;
  readonly inject?: readonly Injectable[];
}

interface FactoryRegistration extends Common {
  readonly provide: BeanKey | string;
  /** May be async for an eager singleton. */
  // oxlint-disable-next-line typescript/no-explicit-any -- Parameters that have no annotation must be usable.
  readonly factory: (...args: any[]) => unknown;
  readonly inject?: readonly Injectable[];
}

interface ValueRegistration extends Pick<Common, 'name' | 'primary'> {
  readonly provide: BeanKey | string;
  /** Whoever made the value starts and closes it: the context runs none of its hooks. */
  readonly value: unknown;
}

/** A bean given in code, with or without decorators. */
export type Registration = Class | ClassRegistration | FactoryRegistration | ValueRegistration;

type Loose = Partial<ClassRegistration & FactoryRegistration & ValueRegistration>;

const FORMS = 'Give a class, { class, inject?, name?, scope? }, { provide, value } or { provide, factory, inject? }.';
const KNOWN = new Set(['class', 'provide', 'factory', 'value', 'inject', 'name', 'scope', 'primary', 'lazy']);

/** `place` says where it was given, such as `beans[2]`. Gives nothing after reporting a malformed one. */
export function defineRegistration(registration: Registration, place: string, discovery: Discovery): Definition[] {
  if (isClass(registration)) return defineClass(registration, {}, discovery);
  const given = registration as Loose;
  const fault = faultIn(given);
  if (fault) {
    discovery.report.error({ code: 'INVALID_BEAN', place, message: fault, remedy: FORMS });
    return [];
  }
  const { provide, inject, scope, primary, lazy } = given;
  const name = given.name ?? (typeof provide === 'string' ? provide : undefined);
  const keys = isKey(provide) ? [provide] : [];
  if (given.class) {
    const settings = { name, inject, scope, primary, lazy };
    return defineClass(given.class, keys.length > 0 ? { ...settings, provides: keys } : settings, discovery);
  }

  const valueClass: unknown = typeof given.value === 'object' ? given.value?.constructor : undefined;
  const type = [valueClass, provide].find(namesABean);
  const bean = define({
    name: name ?? lowerFirst(nameOfKey(provide!)),
    anonymous: name === undefined,
    place: `${place}, ${nameOfKey(provide!)}`,
    class: type && reflect(type),
    madeBy: given.factory ? 'factory' : 'value',
    make: given.factory ?? (() => given.value),
    keys: keys.length === 0 && type ? [type] : keys,
    scope,
    primary,
    lazy,
  });
  if (given.factory) {
    const needs = new NeedReader(bean, discovery.config);
    bean.args = inject ? needs.list(inject, given.factory.length) : needs.parameters(given.factory);
    bean.fields = needs.fields(bean.class?.members ?? []);
  }
  return [bean];
}

function faultIn(given: Loose | undefined | null): string | undefined {
  if (typeof given !== 'object' || given === null)
    return `It is ${given === null ? 'null' : typeof given}, not a bean.`;
  for (const key in given) if (!KNOWN.has(key)) return `"${key}" is not a setting of a bean.`;
  if (Number('class' in given) + Number('factory' in given) + Number('value' in given) !== 1) {
    return 'It needs exactly one of "class", "factory" and "value".';
  }
  if ('class' in given && !isClass(given.class)) return '"class" is not a class.';
  if ('factory' in given && typeof given.factory !== 'function') return '"factory" is not a function.';
  if ('value' in given && given.value === undefined) return '"value" is undefined.';
  const hasKey = typeof given.provide === 'string' || isKey(given.provide);
  return hasKey || (given.class && !('provide' in given)) ? undefined : '"provide" is not a class, a token or a name.';
}
