import { lowerFirst } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Annotated } from '../metadata/annotation.js';
import {
  Bean,
  Lazy,
  Order,
  Primary,
  Qualifier,
  Scope,
  type BeanOptions,
  type ScopeName,
} from '../metadata/decorators.js';
import { emitted, readMember, reflect, type MemberInfo } from '../metadata/reflect.js';
import { isKey, lineage, type BeanKey, type Class } from '../metadata/token.js';
import type { Report } from '../problems/problem.js';
import type { Discovery } from '../scan/scan.js';
import { failedCondition } from './conditions.js';
import { define, type BeanDefinition, type Dependency } from './definition.js';
import { componentOptions, DependencyReader, isBeanType, optionsIn } from './dependency-reader.js';

/** Settings from outside the class, which beat its decorators. */
interface ClassSettings extends BeanOptions {
  readonly scope?: ScopeName;
  readonly primary?: boolean;
  readonly lazy?: boolean;
  readonly place?: string;
  readonly aliases?: readonly string[];
  /** Arguments that are worked out already. */
  readonly args?: Dependency[];
}

/** The definition of a class, followed by one for each of its `@Bean` methods. */
export function defineClass(type: Class, given: ClassSettings, discovery: Discovery): BeanDefinition[] {
  const { classPath, report } = discovery;
  const info = reflect(type);
  const declared = componentOptions(info.marks);
  const place = given.place ?? (classPath.qualifiedName(type) || 'an anonymous class');
  const name = given.name ?? declared.name ?? lowerFirst(Reflect.get(type, 'name'));
  const traits = traitsOf(info, place, discovery);
  const bean = define({
    name: name || 'bean',
    aliases: given.aliases,
    anonymous: name === '',
    place,
    class: info,
    madeBy: 'class',
    make: type,
    keys: ([type] as BeanKey[]).concat(providedKeys(declared, place, report), providedKeys(given, place, report)),
    labels: traits.labels,
    order: traits.order,
    inactive: traits.inactive,
    scope: given.scope ?? traits.scope,
    primary: given.primary ?? traits.primary,
    lazy: given.lazy ?? traits.lazy,
    initMethod: given.initMethod,
    destroyMethod: given.destroyMethod,
  });
  const { members } = info;
  // An inactive bean's keys and types need not exist.
  if (!bean.inactive) {
    const reader = new DependencyReader(bean, discovery);
    if (given.args) bean.args = given.args;
    else if (given.inject) bean.args = reader.list(given.inject, Reflect.get(type, 'length'));
    else bean.args = reader.constructorArguments(info);
    if (members.length > 0) bean.fields = reader.fields(members);
  }
  if (members.length === 0) return [bean];
  const factories = new Map(members.filter((member) => Bean.on(member)).map((member) => [member.name, member]));
  return [bean, ...[...factories.values()].map((method) => defineBeanMethod(method, bean, discovery))];
}

function defineBeanMethod(method: MemberInfo, owner: BeanDefinition, discovery: Discovery): BeanDefinition {
  const { report } = discovery;
  const options: BeanOptions = optionsIn(Bean.on(method));
  const place = `${owner.place}.${String(method.name)}()`;
  const traits = traitsOf(method, place, discovery);
  const keys = [...(isBeanType(method.type) ? [method.type] : []), ...providedKeys(options, place, report)];
  // The most specific class knows of the most fields.
  let type: Class | undefined;
  for (const key of keys.filter(isBeanType)) if (!type || lineage(key).includes(type)) type = key;
  const implementation = method.access ? undefined : (readMember(owner.make.prototype, method) as Function);
  if (!implementation) {
    report.error(problem('INVALID_BEAN', place, 'A @Bean method cannot be #private.', 'Remove the #.'));
  }
  const bean = define({
    ...traits,
    name: options.name ?? String(method.name),
    place,
    class: type && reflect(type),
    madeBy: 'factory',
    make: implementation ?? Object,
    owner,
    keys,
    lazy: traits.lazy ?? owner.lazy,
    inactive: owner.inactive ?? traits.inactive,
    initMethod: options.initMethod,
    destroyMethod: options.destroyMethod,
  });
  if (!bean.inactive && implementation) {
    const reader = new DependencyReader(bean, discovery);
    const types = emitted('design:paramtypes', method.declaredBy.prototype, method.name) as unknown[] | undefined;
    bean.args = options.inject
      ? reader.list(options.inject, implementation.length)
      : reader.parameters(implementation, types, method.parameters);
    bean.fields = reader.fields(bean.class?.members ?? []);
  }
  return bean;
}

function traitsOf(target: Annotated, place: string, discovery: Discovery): Partial<BeanDefinition> {
  if (target.marks.length === 0) return {};
  return {
    scope: Scope.on(target),
    order: Order.on(target),
    primary: Primary.on(target),
    lazy: Lazy.on(target),
    labels: Qualifier.allOn(target),
    inactive: failedCondition(target, place, discovery),
  };
}

function providedKeys(options: BeanOptions, place: string, report: Report): BeanKey[] {
  if (!('provides' in options)) return [];
  const keys: unknown[] = [options.provides].flat();
  if (!keys.every(isKey)) {
    const message =
      '"provides" holds something that is not a class or a token. It is undefined when two modules import each other.';
    const remedy = 'Define the token in a module of its own.';
    report.error(problem('UNDEFINED_TYPE', place, message, remedy));
  }
  return keys.filter(isKey);
}
