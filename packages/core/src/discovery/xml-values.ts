import { problem } from '../../../internal/problems.js';
import { conversionForField, conversionTo, TEXT } from '../config/converters.js';
import { convertOrThrow, convertProperty } from '../config/settings.js';
import { holdsFalseAsText, tellsType, untypedFalse } from '../config/untyped-false.js';
import type { Discovery } from '../scan/scan.js';
import type { Element } from './bean-xml.js';
import type { InjectionPoint, Lookup } from './definition.js';

/** Makes a value anew for each instance. `example` is what it replaces, which shows the types that the XML leaves open. */
type Make = (beans: readonly unknown[], example: unknown) => unknown;

/** The property or the constructor's parameter that a value is for. */
interface Receiver {
  readonly point: InjectionPoint;
  /** Its name in a message. */
  readonly label: string;
  /** How to give it a type. */
  readonly remedy: string;
  /** The name of the bean that an inner `<bean>` has become. */
  nameOf(inner: Element): string | undefined;
}

const TYPE_NAMES = new Map<string, unknown>([
  ...['number', 'int', 'integer', 'long', 'short', 'double', 'float'].map((name) => [name, Number] as const),
  ['boolean', Boolean],
  ['string', String],
  ['object', Object],
]);

/** The type that an attribute such as `type="java.lang.Integer"` names. */
export function typeNamed(name = ''): unknown {
  return TYPE_NAMES.get(name.split('.').at(-1)!.toLowerCase());
}

/** An unknown type stays a name. That is fine for a collection of beans, but text cannot become it. */
function typeIn({ attributes }: Element, attribute: string): unknown {
  return typeNamed(attributes[attribute]) ?? attributes[attribute];
}

/** The value of one `<property>` or `<constructor-arg>`: the beans that it needs, and how to make it from those. */
export class XmlValue {
  readonly parts: Lookup[] = [];
  readonly make: Make;
  readonly #receiver: Receiver;
  readonly #discovery: Discovery;

  /** `type` is the emitted one. */
  constructor(element: Element, type: unknown, receiver: Receiver, discovery: Discovery) {
    this.#receiver = receiver;
    this.#discovery = discovery;
    const make = this.#read(element, type);
    const isCollection = element.name !== 'value' && [Array, Set, Map].includes(type as never);
    const empty: unknown = isCollection ? Reflect.construct(type as Function, []) : undefined;
    this.make = (beans, example) => make(beans, example ?? empty);
  }

  #read(element: Element, type: unknown): Make {
    const { name, attributes, place } = element;
    if (name === 'null') return () => null;
    if (name === 'bean') return this.#bean(this.#receiver.nameOf(element));
    if (name === 'ref') return this.#ref(attributes['bean'] ?? attributes['local']!, place);
    if (name === 'value') return this.#text(element.text, typeIn(element, 'type') ?? type, place);
    return name === 'map' || name === 'props' ? this.#entries(element) : this.#items(element);
  }

  #ref(name: string, place: string): Make {
    return this.#bean(this.#convert(name.trim(), String, place) as string | undefined);
  }

  /** Without a name, a fault has been reported. */
  #bean(ref: string | undefined): Make {
    const index = this.parts.length;
    if (ref !== undefined) this.parts.push({ ref, point: this.#receiver.point });
    return (beans) => beans[index];
  }

  #text(raw: string, type: unknown, place: string): Make {
    const { config, report } = this.#discovery;
    if (typeof type === 'string') {
      const remedy = 'Write number, boolean or string, or use an inner <bean>.';
      report.error(problem('XML_INVALID', place, `Text cannot become a "${type}".`, remedy));
    }
    const converted = this.#convert(raw, type, place);
    return (_, example) => {
      const isConverted = example === undefined || conversionTo(type) !== undefined;
      const value = isConverted
        ? converted
        : convertOrThrow({ key: 'XML', raw, place }, conversionForField(example), config.sources);
      if (type !== String && !tellsType(example) && holdsFalseAsText(value)) {
        report.warn(untypedFalse(place, this.#receiver.label, this.#receiver.remedy));
      }
      return value;
    };
  }

  #items(element: Element): Make {
    const type = typeIn(element, 'value-type');
    const items = element.children.map((child) => this.#read(child, type));
    return (beans, example) => {
      const isList = Array.isArray(example) || example instanceof Set;
      const [first]: Iterable<unknown> = isList ? example : [];
      const values = items.map((item) => item(beans, first));
      if (example instanceof Set) return new Set(values);
      if (element.name !== 'set') return values;
      return isList ? [...new Set(values)] : new Set(values);
    };
  }

  #entries(element: Element): Make {
    const keyType = typeIn(element, 'key-type') ?? String;
    const valueType = typeIn(element, 'value-type');
    const entries = element.children.map((entry) => {
      const { attributes, children, text, place } = entry;
      const key =
        'key' in attributes ? this.#text(attributes['key'], keyType, place) : this.#ref(attributes['key-ref']!, place);
      const type = typeIn(entry, 'value-type') ?? valueType;
      return { key, value: children[0] ? this.#read(children[0], type) : this.#text(text.trim(), type, place) };
    });
    return (beans, example) => {
      const isObject = example?.constructor === Object;
      const examples = example instanceof Map ? example : new Map(Object.entries(isObject ? example : {}));
      const map = new Map<unknown, unknown>();
      for (const entry of entries) {
        const key = entry.key(beans, undefined);
        map.set(key, entry.value(beans, examples.get(key)));
      }
      const isMap = example instanceof Map || (element.name === 'map' && !isObject);
      return isMap ? map : Object.fromEntries(map);
    };
  }

  #convert(raw: string, type: unknown, place: string): unknown {
    const { config, report } = this.#discovery;
    return convertProperty({ key: 'XML', raw, place }, conversionTo(type) ?? TEXT, config.sources, report);
  }
}
