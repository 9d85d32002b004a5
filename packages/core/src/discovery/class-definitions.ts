import type { Config } from '../config/configure.js';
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
import type { Mark } from '../metadata/mark-store.js';
import { emitted, readMember, reflect, type MemberInfo } from '../metadata/reflect.js';
import { isKey, lineage, type BeanKey, type Class } from '../metadata/token.js';
import type { Report } from '../problems/problem.js';
import type { ClassPath } from './class-path.js';
import { failedCondition } from './conditions.js';
import { define, lowerFirst, type Definition, type Need } from './definition.js';
import { componentOptions, namesABean, NeedReader, optionsIn } from './needs.js';

/** What turning declarations into definitions draws on. */
export interface Discovery {
  readonly config: Config;
  readonly classPath: ClassPath;
  readonly report: Report;
}

/** Settings from outside the class, which beat its decorators. */
interface ClassSettings extends BeanOptions {
  readonly scope?: ScopeName;
  readonly primary?: boolean;
  readonly lazy?: boolean;
  readonly place?: string;
  /** Arguments that are worked out already. */
  readonly args?: Need[];
}

/** The definition of a class, followed by one for each of its `@Bean` methods. */
export function defineClass(type: Class, given: ClassSettings, discovery: Discovery): Definition[] {
  const { config, classPath, report } = discovery;
  const info = reflect(type);
  const declared = componentOptions(info.marks);
  const place = given.place ?? (classPath.qualifiedName(type) || 'an anonymous class');
  const name = given.name ?? declared.name ?? lowerFirst(Reflect.get(type, 'name'));
  const traits = traitsOf(info, place, discovery);
  const bean = define({
    name: name || 'bean',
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
    const needs = new NeedReader(bean, config);
    bean.args =
      given.args ??
      (given.inject ? needs.list(given.inject, Reflect.get(type, 'length')) : needs.constructorArguments(info));
    if (members.length > 0) bean.fields = needs.fields(members);
  }
  if (members.length === 0) return [bean];
  const factories = new Map(members.filter((member) => Bean.on(member)).map((member) => [member.name, member]));
  return [bean, ...[...factories.values()].map((method) => defineBeanMethod(method, bean, discovery))];
}

function defineBeanMethod(method: MemberInfo, owner: Definition, discovery: Discovery): Definition {
  const { config, report } = discovery;
  const options: BeanOptions = optionsIn(Bean.on(method));
  const place = `${owner.place}.${String(method.name)}()`;
  const traits = traitsOf(method, place, discovery);
  const keys = [...(namesABean(method.type) ? [method.type] : []), ...providedKeys(options, place, report)];
  // The most specific class knows of the most fields.
  const type = keys
    .filter(namesABean)
    .reduce<Class | undefined>((best, each) => (!best || lineage(each).includes(best) ? each : best), undefined);
  const implementation = method.access ? undefined : (readMember(owner.class!.type.prototype, method) as Function);
  if (!implementation) {
    report.error({
      code: 'INVALID_BEAN',
      place,
      message: 'A @Bean method cannot be #private.',
      remedy: 'Remove the #.',
    });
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
    const needs = new NeedReader(bean, config);
    const types = emitted('design:paramtypes', method.declaredBy.prototype, method.name) as unknown[] | undefined;
    bean.args = options.inject
      ? needs.list(options.inject, implementation.length)
      : needs.parameters(implementation, types, method.parameters);
    bean.fields = needs.fields(bean.class?.members ?? []);
  }
  return bean;
}

function traitsOf(
  target: { marks: readonly Mark[] },
  place: string,
  { config, report }: Discovery,
): Partial<Definition> {
  if (target.marks.length === 0) return {};
  return {
    scope: Scope.on(target),
    order: Order.on(target),
    primary: Primary.on(target),
    lazy: Lazy.on(target),
    labels: Qualifier.allOn(target),
    inactive: failedCondition(target, place, config, report),
  };
}

function providedKeys(options: BeanOptions, place: string, report: Report): BeanKey[] {
  if (!('provides' in options)) return [];
  const keys: unknown[] = [options.provides].flat();
  if (!keys.every(isKey)) {
    report.error({
      code: 'UNDEFINED_TYPE',
      place,
      message:
        '"provides" holds something that is not a class or a token. It is undefined when two modules import each other.',
      remedy: 'Define the token in a module of its own.',
    });
  }
  return keys.filter(isKey);
}
