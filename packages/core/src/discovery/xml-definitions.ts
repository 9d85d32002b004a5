import { conversionTo, typeOfExample } from '../config/converters.js';
import { convertProperty } from '../config/settings.js';
import type { ScopeName } from '../metadata/decorators.js';
import { parameterList } from '../metadata/parameter-list.js';
import { emitted } from '../metadata/reflect.js';
import { lineage, type Class } from '../metadata/token.js';
import { didYouMean } from '../problems/did-you-mean.js';
import { ProblemError, Report } from '../problems/problem.js';
import type { Element } from './bean-xml.js';
import { defineClass, type Discovery } from './class-definitions.js';
import type { Definition, Field, Need, Point } from './definition.js';

const TYPE_NAMES = new Map<string, unknown>([
  ...['number', 'int', 'integer', 'long', 'double', 'float'].map((name) => [name, Number] as const),
  ['boolean', Boolean],
  ['string', String],
]);

/** The definitions for one `<bean>`. */
export async function defineXmlBean(
  { attributes, children, place }: Element,
  discovery: Discovery,
): Promise<Definition[]> {
  const { classPath, report } = discovery;
  const read = (key: string, type: unknown = String): never | undefined =>
    attributes[key] === undefined
      ? undefined
      : (convert(attributes[key].trim(), type, `${place}, ${key}`, discovery) as never);
  const className = read('class') ?? '';
  const type = await classPath.find(className);
  if (!type) {
    report.error({
      code: 'CLASS_NOT_FOUND',
      place,
      message: `There is no class "${className}".`,
      remedy: `${didYouMean(
        className,
        classPath.classes.map((each) => classPath.qualifiedName(each)),
      )}Give its package and name, and export it.`,
    });
    return [];
  }

  const args = children.filter(({ name }) => name === 'constructor-arg');
  const definitions = defineClass(
    type,
    {
      place: `${place}, ${className}`,
      name: read('id'),
      scope: read('scope') as ScopeName | undefined,
      initMethod: read('init-method'),
      destroyMethod: read('destroy-method'),
      primary: read('primary', Boolean),
      lazy: read('lazy-init', Boolean),
      args: args.length > 0 ? constructorArguments(type, args, discovery) : undefined,
    },
    discovery,
  );
  const bean = definitions[0]!;
  bean.anonymous ||= !('id' in attributes);
  const properties = children
    .filter(({ name }) => name === 'property')
    .map((child) => property(type, child, discovery));
  bean.fields = [...bean.fields.filter(({ name }) => !properties.some((field) => field.name === name)), ...properties];
  return definitions;
}

function constructorArguments(type: Class, elements: Element[], discovery: Discovery): Need[] {
  const owner = lineage(type).find((each) => parameterList(each).some(({ isRest }) => !isRest)) ?? type;
  const written = parameterList(owner);
  const names = written.map(({ name }) => name);
  const capacity =
    names.length === 0 || written.at(-1)!.isRest ? Math.max(elements.length, names.length) : names.length;
  const types = emitted('design:paramtypes', owner) as unknown[] | undefined;
  const refuse = (place: string, message: string): void =>
    discovery.report.error({
      code: 'XML_INVALID',
      place,
      message,
      remedy: `The constructor is ${type.name}(${names.join(', ')}).`,
    });
  const isPlaced = ({ attributes }: Element): boolean => 'index' in attributes || 'name' in attributes;

  const slots = new Map<number, Need>();
  for (const element of [...elements.filter(isPlaced), ...elements.filter((each) => !isPlaced(each))]) {
    const { index, name, type: typeName = '' } = element.attributes;
    let position = index !== undefined ? Number(index) : name !== undefined ? names.indexOf(name) : 0;
    while (!isPlaced(element) && slots.has(position)) position++;
    if (!Number.isInteger(position) || position < 0 || position >= capacity || slots.has(position)) {
      refuse(element.place, `<constructor-arg> names no free parameter: "${index ?? name ?? position}".`);
      continue;
    }
    const declared = TYPE_NAMES.get(typeName.split('.').at(-1)!.toLowerCase()) ?? types?.[position];
    slots.set(position, needOf(element, position, declared, discovery));
  }
  return Array.from(
    { length: Math.max(owner.length, ...[...slots.keys()].map((position) => position + 1)) },
    (_, position) => {
      if (!slots.has(position) && position < owner.length)
        refuse(elements[0]!.place, `No <constructor-arg> gives parameter ${position + 1}.`);
      return slots.get(position) ?? { value: undefined };
    },
  );
}

function property(type: Class, element: Element, discovery: Discovery): Field {
  const name = element.attributes['name']!;
  const setter = `set${name.charAt(0).toUpperCase()}${name.slice(1)}`;
  const declared: unknown = Reflect.getMetadata('design:type', type.prototype, name);
  const set = (instance: unknown, given: unknown): void => {
    const bean = instance as Record<string, unknown>;
    const near = name in bean || setter in bean ? '' : didYouMean(name, Object.keys(bean));
    if (near) {
      throw new ProblemError({
        code: 'XML_INVALID',
        place: element.place,
        message: `${type.name} has no property "${name}".`,
        remedy: near.trim(),
      });
    }
    // Without an emitted type, only the field's default tells what the text should become.
    const late = new Report();
    const isText = 'value' in element.attributes && declared === undefined;
    const value = isText
      ? convert(element.attributes['value']!, typeOfExample(bean[name]), element.place, { ...discovery, report: late })
      : given;
    if (late.problems[0]) throw new ProblemError(late.problems[0]);
    if (typeof bean[setter] === 'function') bean[setter](value);
    else bean[name] = value;
  };
  return { name, need: needOf(element, name, declared, discovery), access: { set } };
}

function needOf(
  { attributes: { ref, value }, place }: Element,
  point: Point,
  type: unknown,
  discovery: Discovery,
): Need {
  if (ref === undefined) return { value: convert(value!, type, place, discovery) };
  const name = convert(ref.trim(), String, place, discovery) as string | undefined;
  return name === undefined ? { value: undefined } : { ref: name, point };
}

function convert(raw: string, type: unknown, place: string, { config, report }: Discovery): unknown {
  return convertProperty(
    { key: 'XML', raw, place },
    conversionTo(type) ?? conversionTo(String)!,
    config.sources,
    report,
  );
}
