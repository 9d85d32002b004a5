import { problem } from '../../../internal/problems.js';
import {
  conversionForField,
  conversionLike,
  conversionTo,
  TEXT,
  type Conversion,
  type ValueType,
} from '../config/converters.js';
import { holdsExpression, NO_EXPRESSIONS } from '../config/placeholders.js';
import type { Property } from '../config/properties-file.js';
import { convertOrThrow, convertProperty } from '../config/settings.js';
import { holdsFalseAsText, tellsType, untypedFalse } from '../config/untyped-false.js';
import { Annotations } from '../metadata/decorators.js';
import { readMember, writeMember, type MemberInfo } from '../metadata/reflect.js';
import { ProblemError, type Problem } from '../problems/problem.js';
import type { Discovery } from '../scan/scan.js';
import { describePoint, type BeanDefinition, type Dependency, type Field, type InjectionPoint } from './definition.js';

const GIVE_TYPE = "Give the type: @Value('${key}', Boolean), or String, Number, [Number], 'duration'.";

/** Works out what each `@Value` of one bean gives. */
export class ValueReader {
  readonly #bean: BeanDefinition;
  readonly #discovery: Discovery;

  constructor(bean: BeanDefinition, discovery: Discovery) {
    this.#bean = bean;
    this.#discovery = discovery;
  }

  /** The value, converted to the type that the decorator names, or else to the emitted one. */
  read(
    { expression, type }: { expression: string; type: ValueType | undefined },
    emitted: unknown,
    point: InjectionPoint,
  ): Dependency {
    const conversion = conversionTo(type ?? emitted ?? String);
    if (!conversion) {
      this.#bean.faults.push(this.#unknownType(point));
      return { value: undefined };
    }
    const value = this.#convert(this.#propertyFor(expression, point, conversion.item !== undefined), conversion);
    // An emitted `Array` does not say what its items are.
    if (type === undefined && emitted !== String) this.#warnOfFalse(value, point);
    return { value };
  }

  /**
   * For a `@Value` field without a type, only an instance shows what the text should become: the type of the field's
   * default. TypeScript emits `Object` for a field that has a default and no annotation.
   */
  byDefault(field: MemberInfo): Field | undefined {
    const { name } = field;
    const given = Annotations.value.on(field);
    if (!given || given.type !== undefined || (field.type !== undefined && field.type !== Object)) return undefined;
    const asText = this.#propertyFor(given.expression, name, false);
    const asList = this.#propertyFor(given.expression, name, true);
    const set = (instance: unknown): void => {
      const example = readMember(instance, field);
      const isUnknown = example === undefined || example === null || !conversionLike(example);
      if (isUnknown && field.type === Object) throw new ProblemError(this.#unknownType(name));
      const conversion = conversionForField(example);
      const expected = `${conversion.expected}, as the field's default is`;
      const value = convertOrThrow(
        conversion.item ? asList : asText,
        { ...conversion, expected },
        this.#discovery.config.sources,
      );
      if (!tellsType(example)) this.#warnOfFalse(value, name);
      writeMember(instance, field, value);
    };
    // Expanding the text now reports an unresolved placeholder while start-up is still being planned.
    const value = asList.items ? this.#convert(asList, conversionTo(Array)!) : this.#convert(asText, TEXT);
    return { name, access: { set }, dependency: { value } };
  }

  #convert(property: Property, conversion: Conversion): unknown {
    const report = { error: (fault: Problem) => this.#bean.faults.push(fault) };
    return convertProperty(property, conversion, this.#discovery.config.sources, report);
  }

  /** The expression as a property, whose place also names the key that its first placeholder reads. */
  #propertyFor(expression: string, point: InjectionPoint, isList: boolean): Property {
    const key = /^\$\{([^:{}]+)/.exec(expression)?.[1];
    const origin = key === undefined ? undefined : this.#discovery.config.sources.find(key, 'exact', isList);
    const place = `${this.#bean.place}, ${this.#describe(point)}${origin ? `, from ${origin.place}` : ''}`;
    if (holdsExpression(expression)) {
      const message = `The #{…} in the @Value of ${this.#describe(point)} is taken as text.`;
      this.#discovery.report.warn(problem('INVALID_VALUE', this.#bean.place, message, NO_EXPRESSIONS));
    }
    const items = /^\$\{[^{}]*\}$/.test(expression) ? origin?.items : undefined;
    return { key: '@Value', raw: expression, place, items };
  }

  #warnOfFalse(value: unknown, point: InjectionPoint): void {
    if (holdsFalseAsText(value))
      this.#discovery.report.warn(untypedFalse(this.#bean.place, this.#describe(point), GIVE_TYPE));
  }

  #unknownType(point: InjectionPoint): Problem {
    const message = `The type of ${this.#describe(point)} is not one that text can become; a union, for one, is emitted as Object.`;
    const remedy = `Give the type: @Value('\${key}', Number), or String, Boolean, [Number], 'duration'.`;
    return problem('UNKNOWN_TYPE', this.#bean.place, message, remedy);
  }

  #describe(point: InjectionPoint): string {
    return describePoint(point, this.#bean.madeBy);
  }
}
