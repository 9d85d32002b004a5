import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { ScopeName } from '../metadata/decorators.js';
import { parameterList } from '../metadata/parameter-list.js';
import { emitted } from '../metadata/reflect.js';
import { lineage, type Class } from '../metadata/token.js';
import { ProblemError } from '../problems/problem.js';
import type { Discovery } from '../scan/scan.js';
import { readAttribute } from './bean-files.js';
import type { Element } from './bean-xml.js';
import { defineClass } from './class-definitions.js';
import type { BeanDefinition, Dependency, Field } from './definition.js';
import { CALLBACKS, isLibraryClass, replacementForClass } from './spring-replacements.js';
import { typeNamed, XmlValue } from './xml-values.js';

/** A bean whose values are being read. */
interface Holder {
  readonly type: Class;
  readonly discovery: Discovery;
  readonly nameOf: (inner: Element) => string | undefined;
}

/** The definitions for the `<bean>` elements of all files, and for the beans inside those. */
export async function defineXmlBeans(elements: readonly Element[], discovery: Discovery): Promise<BeanDefinition[]> {
  const all: BeanDefinition[] = [];
  const innerNames = new Map<Element, string>();
  const nameOf = (inner: Element): string | undefined => innerNames.get(inner);
  for (const element of elements) {
    const inner: BeanDefinition[] = [];
    for (const child of innerBeansOf(element)) {
      const name = `(inner bean ${innerNames.size + 1})`;
      const [bean] = await defineXmlBean(child, { discovery, nameOf }, name);
      if (!bean) continue;
      innerNames.set(child, name);
      inner.push(bean);
    }
    const definitions = await defineXmlBean(element, { discovery, nameOf });
    const [outer] = definitions;
    if (!outer) continue;
    // An inner bean answers to no class, and lives as its outer bean does.
    const { lazy, inactive } = outer;
    for (const bean of inner) {
      const scope = outer.scope === 'singleton' ? bean.scope : outer.scope;
      Object.assign(bean, { outer, keys: [], labels: [], scope, lazy, inactive: inactive ?? bean.inactive });
    }
    all.push(...definitions, ...inner);
  }
  return all;
}

/** At any depth, each before the bean that holds it. */
function innerBeansOf({ children }: Element): Element[] {
  return children.flatMap((child) => [...innerBeansOf(child), ...(child.name === 'bean' ? [child] : [])]);
}

/** The definition for one `<bean>`, followed by those of its `@Bean` methods. `innerName` replaces the bean's names. */
async function defineXmlBean(
  element: Element,
  { discovery, nameOf }: Omit<Holder, 'type'>,
  innerName?: string,
): Promise<BeanDefinition[]> {
  const { config, classPath, report } = discovery;
  const { children, place } = element;
  const text = (name: string): string | undefined => readAttribute(element, name, String, config, report);
  const flag = (name: string): boolean | undefined => readAttribute(element, name, Boolean, config, report);
  const className = text('class') ?? '';
  const type = await classPath.find(className);
  if (!type) {
    const message = `There is no class "${className}".`;
    const names = report.isFlooded ? [] : classPath.classes.map((each) => classPath.qualifiedName(each));
    const remedy = isLibraryClass(className)
      ? replacementForClass(className)
      : `${didYouMean(className, names)}Give its package and name, and export it.`;
    report.error(problem('CLASS_NOT_FOUND', place, message, remedy));
    return [];
  }

  const holder = { type, discovery, nameOf };
  const args = children.filter(({ name }) => name === 'constructor-arg');
  // As in Spring, "name" is a list, and its first entry is the id where there is none.
  const names = innerName ? [innerName] : [text('id'), ...(text('name') ?? '').split(/[,;\s]+/)];
  const [id, ...aliases] = new Set(names.filter(Boolean) as string[]);
  const settings = {
    place: `${place}, ${className}`,
    name: id,
    aliases,
    scope: text('scope') as ScopeName | undefined,
    initMethod: text('init-method'),
    destroyMethod: text('destroy-method'),
    primary: flag('primary'),
    lazy: flag('lazy-init'),
    args: args.length > 0 ? constructorArguments(args, holder) : undefined,
  };
  const definitions = defineClass(type, settings, discovery);
  const bean = definitions[0]!;
  bean.anonymous ||= id === undefined;
  warnOfCallbacks(bean, discovery);
  const written = children.filter(({ name }) => name === 'property');
  const properties = written.flatMap((child) => property(child, written, holder));
  bean.fields = [...bean.fields.filter(({ name }) => !properties.some((field) => field.name === name)), ...properties];
  return definitions;
}

function warnOfCallbacks({ class: info, initMethod, place }: BeanDefinition, { report }: Discovery): void {
  for (const method of info?.methods ?? []) {
    const { name } = method;
    const remedy = CALLBACKS.get(name);
    if (!remedy || name === initMethod || method.marks.length > 0) continue;
    // A `getObject` with parameters belongs to a client of an object store, and not to a factory.
    if (name === 'getObject' && method.parameters.length > 0) continue;
    report.warn(problem('INVALID_BEAN', place, `Spring would call its ${name}(), and nothing here does.`, remedy));
  }
}

function constructorArguments(elements: Element[], { type, discovery, nameOf }: Holder): Dependency[] {
  const owner = lineage(type).find((each) => parameterList(each).some(({ isRest }) => !isRest)) ?? type;
  const written = parameterList(owner);
  const names = written.map(({ name }) => name);
  const isOpenEnded = written.at(-1)?.isRest ?? true;
  const capacity = Math.max(names.length, isOpenEnded ? elements.length : 0);
  const types = emitted('design:paramtypes', owner) as unknown[] | undefined;
  const remedy = `The constructor is ${type.name}(${names.join(', ')}).`;
  const refuse = (place: string, text: string): void =>
    discovery.report.error(problem('XML_INVALID', place, text, remedy));
  const isPlaced = ({ attributes }: Element): boolean => 'index' in attributes || 'name' in attributes;

  const slots = new Map<number, Dependency>();
  for (const element of [...elements.filter(isPlaced), ...elements.filter((each) => !isPlaced(each))]) {
    const { index, name, type: typeName } = element.attributes;
    let position = name === undefined ? 0 : names.indexOf(name);
    if (index !== undefined) position = Number(index);
    while (!isPlaced(element) && slots.has(position)) position++;
    if (!Number.isInteger(position) || position < 0 || position >= capacity || slots.has(position)) {
      refuse(element.place, `<constructor-arg> names no free parameter: "${index ?? name ?? position}".`);
      continue;
    }
    const declared = typeNamed(typeName) ?? types?.[position];
    const label = `parameter ${position + 1} of ${type.name}`;
    const receiver = { point: position, label, remedy: 'Add type="boolean", "number" or "string".', nameOf };
    const { parts, make } = new XmlValue(element.children[0]!, declared, receiver, discovery);
    // Making it once now gives its warnings during planning, where `mini inspect` shows them.
    make([], undefined);
    slots.set(position, { parts, combine: (beans) => make(beans, undefined) });
  }
  const length = Math.max(owner.length, ...[...slots.keys()].map((position) => position + 1));
  return Array.from({ length }, (_, position) => {
    if (!slots.has(position) && position < owner.length)
      refuse(elements[0]!.place, `No <constructor-arg> gives parameter ${position + 1}.`);
    return slots.get(position) ?? { value: undefined };
  });
}

function property(element: Element, siblings: readonly Element[], { type, discovery, nameOf }: Holder): Field[] {
  const { attributes, children, place } = element;
  const name = attributes['name']!;
  if (/[.[]/.test(name)) {
    const remedy = 'Give the whole object as <props> or an inner <bean>, or make the bean in a @Bean method.';
    discovery.report.error(problem('XML_INVALID', place, `The property name "${name}" is nested.`, remedy));
    return [];
  }
  const setter = `set${name.charAt(0).toUpperCase()}${name.slice(1)}`;
  const setterTypes = Reflect.getMetadata('design:paramtypes', type.prototype, setter) as unknown[] | undefined;
  const declared: unknown = Reflect.getMetadata('design:type', type.prototype, name) ?? setterTypes?.[0];
  const remedy = `Give the class a public field ${name} with a default, such as false or '', or write <value type="boolean">.`;
  const receiver = { point: name, label: `${type.name}.${name}`, remedy, nameOf };
  const { parts, make } = new XmlValue(children[0]!, declared, receiver, discovery);
  const set = (instance: unknown, beans: unknown): void => {
    const bean = instance as Record<string, unknown>;
    const isUnset = (key: string): boolean => !siblings.some((each) => each.attributes['name'] === key);
    const near = name in bean || setter in bean ? '' : didYouMean(name, Object.keys(bean).filter(isUnset));
    if (near)
      throw new ProblemError(problem('XML_INVALID', place, `${type.name} has no property "${name}".`, near.trim()));
    // A getter may throw until its bean is complete, so the field is read only for a value that has text in it.
    const value = make(beans as unknown[], /^(ref|bean|null)$/.test(children[0]!.name) ? undefined : bean[name]);
    if (typeof bean[setter] === 'function') bean[setter](value);
    else bean[name] = value;
  };
  return [{ name, dependency: { parts }, access: { set } }];
}
