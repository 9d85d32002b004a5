import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { conversionForField, conversionTo, TEXT } from '../config/converters.js';
import { convertOrThrow, convertProperty } from '../config/settings.js';
import { holdsFalseAsText, tellsType, untypedFalse } from '../config/untyped-false.js';
import type { ScopeName } from '../metadata/decorators.js';
import { parameterList } from '../metadata/parameter-list.js';
import { emitted } from '../metadata/reflect.js';
import { lineage, type Class } from '../metadata/token.js';
import { ProblemError } from '../problems/problem.js';
import type { Discovery } from '../scan/scan.js';
import { readAttribute } from './bean-files.js';
import type { Element } from './bean-xml.js';
import { defineClass } from './class-definitions.js';
import type { BeanDefinition, Dependency, Field, InjectionPoint } from './definition.js';

const TYPE_NAMES = new Map<string, unknown>([
  ...['number', 'int', 'integer', 'long', 'double', 'float'].map((name) => [name, Number] as const),
  ['boolean', Boolean],
  ['string', String],
]);

/** The definitions for one `<bean>`. */
export async function defineXmlBean(element: Element, discovery: Discovery): Promise<BeanDefinition[]> {
  const { config, classPath, report } = discovery;
  const { children, place } = element;
  const text = (name: string): string | undefined => readAttribute(element, name, String, config, report);
  const flag = (name: string): boolean | undefined => readAttribute(element, name, Boolean, config, report);
  const className = text('class') ?? '';
  const type = await classPath.find(className);
  if (!type) {
    const message = `There is no class "${className}".`;
    const names = report.isFlooded ? [] : classPath.classes.map((each) => classPath.qualifiedName(each));
    const remedy = `${didYouMean(className, names)}Give its package and name, and export it.`;
    report.error(problem('CLASS_NOT_FOUND', place, message, remedy));
    return [];
  }

  const args = children.filter(({ name }) => name === 'constructor-arg');
  // As in Spring, "name" is a list, and its first entry is the id where there is none.
  const [id, ...aliases] = new Set([text('id'), ...(text('name') ?? '').split(/[,;\s]+/)].filter(Boolean) as string[]);
  const settings = {
    place: `${place}, ${className}`,
    name: id,
    aliases,
    scope: text('scope') as ScopeName | undefined,
    initMethod: text('init-method'),
    destroyMethod: text('destroy-method'),
    primary: flag('primary'),
    lazy: flag('lazy-init'),
    args: args.length > 0 ? constructorArguments(type, args, discovery) : undefined,
  };
  const definitions = defineClass(type, settings, discovery);
  const bean = definitions[0]!;
  bean.anonymous ||= id === undefined;
  const properties = children
    .filter(({ name }) => name === 'property')
    .map((child) => property(type, child, discovery));
  bean.fields = [...bean.fields.filter(({ name }) => !properties.some((field) => field.name === name)), ...properties];
  return definitions;
}

function constructorArguments(type: Class, elements: Element[], discovery: Discovery): Dependency[] {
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
    const { index, name, type: typeName = '' } = element.attributes;
    let position = name === undefined ? 0 : names.indexOf(name);
    if (index !== undefined) position = Number(index);
    while (!isPlaced(element) && slots.has(position)) position++;
    if (!Number.isInteger(position) || position < 0 || position >= capacity || slots.has(position)) {
      refuse(element.place, `<constructor-arg> names no free parameter: "${index ?? name ?? position}".`);
      continue;
    }
    const declared = TYPE_NAMES.get(typeName.split('.').at(-1)!.toLowerCase()) ?? types?.[position];
    const dependency = dependencyOf(element, position, declared, discovery);
    if ('value' in dependency && declared !== String && holdsFalseAsText(dependency.value)) {
      const receiver = `parameter ${position + 1} of ${type.name}`;
      discovery.report.warn(untypedFalse(element.place, receiver, 'Add type="boolean", "number" or "string".'));
    }
    slots.set(position, dependency);
  }
  const length = Math.max(owner.length, ...[...slots.keys()].map((position) => position + 1));
  return Array.from({ length }, (_, position) => {
    if (!slots.has(position) && position < owner.length)
      refuse(elements[0]!.place, `No <constructor-arg> gives parameter ${position + 1}.`);
    return slots.get(position) ?? { value: undefined };
  });
}

function property(type: Class, element: Element, discovery: Discovery): Field {
  const name = element.attributes['name'] ?? '';
  const setter = `set${name.charAt(0).toUpperCase()}${name.slice(1)}`;
  const setterTypes = Reflect.getMetadata('design:paramtypes', type.prototype, setter) as unknown[] | undefined;
  const declared: unknown = Reflect.getMetadata('design:type', type.prototype, name) ?? setterTypes?.[0];
  const set = (instance: unknown, given: unknown): void => {
    const bean = instance as Record<string, unknown>;
    const near = name in bean || setter in bean ? '' : didYouMean(name, Object.keys(bean));
    const message = `${type.name} has no property "${name}".`;
    if (near) throw new ProblemError(problem('XML_INVALID', element.place, message, near.trim()));
    // Without an emitted type that text can become, only the field's default tells what to make of it.
    const raw = conversionTo(declared) ? undefined : element.attributes['value'];
    const { place } = element;
    const value =
      raw === undefined
        ? given
        : convertOrThrow({ key: 'XML', raw, place }, conversionForField(bean[name]), discovery.config.sources);
    const isUntyped = 'value' in element.attributes && declared !== String && !tellsType(bean[name]);
    if (isUntyped && holdsFalseAsText(value)) {
      const remedy = `Give the class a public field ${name} with a default, such as false or '', or make the bean in a @Bean method.`;
      discovery.report.warn(untypedFalse(place, `${type.name}.${name}`, remedy));
    }
    if (typeof bean[setter] === 'function') bean[setter](value);
    else bean[name] = value;
  };
  return { name, dependency: dependencyOf(element, name, declared, discovery), access: { set } };
}

function dependencyOf(element: Element, point: InjectionPoint, type: unknown, discovery: Discovery): Dependency {
  const { ref, value = '' } = element.attributes;
  if (ref === undefined) return { value: convert(value, type, element.place, discovery) };
  const name = convert(ref.trim(), String, element.place, discovery) as string | undefined;
  return name === undefined ? { value: undefined } : { ref: name, point };
}

function convert(raw: string, type: unknown, place: string, { config, report }: Discovery): unknown {
  return convertProperty({ key: 'XML', raw, place }, conversionTo(type) ?? TEXT, config.sources, report);
}
