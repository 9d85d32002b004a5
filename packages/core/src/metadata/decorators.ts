import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ValueType } from '../config/converters.js';
import { defineAnnotation, type Decorator } from './annotation.js';
import { isClass, isKey, type BeanKey, type BeanRef } from './token.js';

export type ScopeName = 'singleton' | 'prototype' | 'request';

/** One argument of a constructor or factory: a bean, or what `Autowired(…)` or `Value(…)` returns. */
export type Injectable = BeanRef | Decorator;

export interface ComponentOptions {
  /** Default: the class's name with its first letter lowered. */
  readonly name?: string;
  /** Tokens or classes that the bean answers to, besides its own class and superclasses. */
  readonly provides?: BeanKey | readonly BeanKey[];
  /** The arguments, in order, in place of emitted types and parameter decorators. */
  readonly inject?: readonly Injectable[];
}

export interface BeanOptions extends ComponentOptions {
  /** A method of the bean to call once it is made. */
  readonly initMethod?: string;
  /** A method of the bean to call when the context closes. */
  readonly destroyMethod?: string;
}

interface AutowiredOptions {
  /** Inject nothing where no bean matches. */
  readonly optional?: boolean;
  /** Inject every bean that matches, as an array sorted by `@Order`. */
  readonly all?: boolean;
}

interface ConditionOptions {
  readonly havingValue?: string;
  readonly matchIfMissing?: boolean;
}

const BEAN = ['class', 'method'] as const;
const POINT = ['field', 'parameter'] as const;
const STEREOTYPE = { targets: ['class'], component: true } as const;

/** The annotations behind the decorators that take more than one value. */
export const Marks = {
  autowired: defineAnnotation<AutowiredOptions & { ref?: unknown }>('mini.Autowired', {
    targets: POINT,
    options: ['ref', 'optional', 'all'],
  }),
  value: defineAnnotation<{ expression: string; type: ValueType | undefined }>('mini.Value', { targets: POINT }),
  condition: defineAnnotation<ConditionOptions & { name: string }>('mini.ConditionalOnProperty', {
    options: ['name', 'prefix', 'havingValue', 'matchIfMissing'],
  }),
  profile: defineAnnotation<string[]>('mini.Profile'),
  properties: defineAnnotation<{ prefix: string; schema: StandardSchemaV1 | undefined }>(
    'mini.ConfigurationProperties',
    STEREOTYPE,
  ),
};

const COMPONENT_OPTIONS = ['name', 'provides', 'inject'];

function stereotype(name: string): (options?: string | ComponentOptions) => Decorator {
  return defineAnnotation<string | ComponentOptions | undefined>(`mini.${name}`, {
    ...STEREOTYPE,
    options: COMPONENT_OPTIONS,
  });
}

/** Makes an exported class a bean, when its package is scanned. */
export const Component = stereotype('Component');
/** A `@Component` that holds business logic. Pointcuts can tell it apart: `@within(Service)`. */
export const Service = stereotype('Service');
/** A `@Component` that stores data. Pointcuts can tell it apart: `@within(Repository)`. */
export const Repository = stereotype('Repository');
/** A `@Component` whose `@Bean` methods make other beans. */
export const Configuration = stereotype('Configuration');

/** Makes a bean of what the method returns, named after the method. An async method needs `provides` to have a type. */
export const Bean = defineAnnotation<string | BeanOptions | undefined>('mini.Bean', {
  targets: ['method'],
  options: [...COMPONENT_OPTIONS, 'initMethod', 'destroyMethod'],
});
/** On a bean, a label. On a field or parameter, the label or bean name to choose by. */
export const Qualifier = defineAnnotation<string>('mini.Qualifier', { targets: [...BEAN, ...POINT] });
/** Wins where several beans match. */
export const Primary = defineAnnotation('mini.Primary');
/** Sorts lists of beans: lower first, and beans without an order last. */
export const Order = defineAnnotation<number>('mini.Order');
/** On a bean, builds it when it is first needed. On a field or parameter, injects a stand-in that waits for first use. */
export const Lazy = defineAnnotation<boolean | undefined>('mini.Lazy', { targets: [...BEAN, ...POINT] });
/** How many instances there are: one (the default), one for each use, or one for each request. */
export const Scope = defineAnnotation<ScopeName>('mini.Scope');
/** Runs once the bean is injected, before the beans that need it are built. May be async on an eager singleton. */
export const PostConstruct = defineAnnotation('mini.PostConstruct', { targets: ['method'] });
/** Runs when the context or the request closes, before the beans that it needs are closed. May be async. */
export const PreDestroy = defineAnnotation('mini.PreDestroy', { targets: ['method'] });

/** Injects a bean. Without `ref`, the emitted type decides, or else the field's name as a bean name. */
export function Autowired(options?: AutowiredOptions): Decorator;
export function Autowired(ref: BeanRef | undefined, options?: AutowiredOptions): Decorator;
export function Autowired(...args: unknown[]): Decorator {
  const [first, options] = args as [unknown, AutowiredOptions | undefined];
  if (typeof options === 'string' || args.length > 2 || (options && 'kind' in options)) {
    throw new TypeError('@Autowired must be called: write @Autowired().');
  }
  if (typeof first === 'object' && !isClass(first) && !isKey(first)) return Marks.autowired({ ...first });
  // A lone `undefined` is a class that a circular import has not defined yet, which is worth telling.
  return Marks.autowired(first !== undefined || args.length === 1 ? { ...options, ref: first } : { ...options });
}

/** Injects text with its placeholders expanded, converted to `type`, or else to the emitted type. */
export function Value(expression: string, type?: ValueType): Decorator {
  return Marks.value({ expression, type });
}

/** Keeps the bean only where one of the expressions holds: `prod`, `!test`, `prod & (eu | us)`. */
export function Profile(...expressions: (string | readonly string[])[]): Decorator {
  return Marks.profile(expressions.flat());
}

/** Keeps the bean only where the key has `havingValue`, or without that, is set to anything but `false`. */
export function ConditionalOnProperty(name: string, options?: string | ConditionOptions): Decorator;
export function ConditionalOnProperty(options: ConditionOptions & { name: string; prefix?: string }): Decorator;
export function ConditionalOnProperty(
  first: string | (ConditionOptions & { name: string; prefix?: string }),
  second?: string | ConditionOptions,
): Decorator {
  if (typeof first !== 'string') {
    return Marks.condition({ ...first, name: first.prefix ? `${first.prefix}.${first.name}` : first.name });
  }
  return Marks.condition({ name: first, ...(typeof second === 'string' ? { havingValue: second } : second) });
}

/** Makes the class a bean whose fields hold the keys under `prefix`, checked by a Standard Schema if one is given. */
export function ConfigurationProperties(prefix: string, schema?: StandardSchemaV1): Decorator {
  return Marks.properties({ prefix, schema });
}
