import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isSchema } from '../../../internal/json-schema.js';
import { COMPONENT_OPTIONS } from '../../../internal/options.js';
import { isClass } from '../../../internal/type-checks.js';
import type { Binding } from '../config/bind-properties.js';
import type { ValueType } from '../config/converters.js';
import { checkOptions, defineAnnotation, type Decorator } from './annotation.js';
import { isKey, type BeanKey, type BeanRef } from './token.js';

/** How many instances a bean has: one, one for each use, or one for each request. */
export type ScopeName = 'singleton' | 'prototype' | 'request';

/** One argument of a constructor or factory: a bean, or what `Autowired(…)` or `Value(…)` returns. */
export type Injectable = BeanRef | Decorator;

/** The options of `@Component` and the decorators like it. */
export interface ComponentOptions {
  /** Default: the class's name with its first letter lowered. */
  readonly name?: string;
  /** Tokens or classes that the bean answers to, besides its own class and superclasses. */
  readonly provides?: BeanKey | readonly BeanKey[];
  /** The arguments, in order, in place of emitted types and parameter decorators. */
  readonly inject?: readonly Injectable[];
}

/** The options of `@Bean`. */
export interface BeanOptions extends ComponentOptions {
  /** A method of the bean to call once it is made. */
  readonly initMethod?: string;
  /** A method of the bean to call when the context closes. */
  readonly destroyMethod?: string;
}

/** The options of `@Autowired`. */
export interface AutowiredOptions {
  /** Inject nothing where no bean matches. */
  readonly optional?: boolean;
  /** Inject every bean that matches, as an array sorted by `@Order`. */
  readonly all?: boolean;
}

/** The options of `@ConditionalOnProperty`. */
export interface ConditionOptions {
  /** The value that the key must have, whatever its letter case. */
  readonly havingValue?: string;
  /** Keep the bean where the key is not set. */
  readonly matchIfMissing?: boolean;
}

const BEAN = ['class', 'method'] as const;
const POINT = ['field', 'parameter'] as const;
const NO_OPTIONS = { options: [] };
const STEREOTYPE = { targets: ['class'], component: true } as const;

/** The annotations behind the decorators that take more than one value. */
export const Annotations = {
  autowired: defineAnnotation<AutowiredOptions & { ref?: unknown }>('mini.Autowired', {
    targets: POINT,
    options: ['ref', 'optional', 'all'],
  }),
  value: defineAnnotation<{ expression: string; type: ValueType | undefined }>('mini.Value', { targets: POINT }),
  condition: defineAnnotation<ConditionOptions & { name: string }>('mini.ConditionalOnProperty', {
    options: ['name', 'prefix', 'havingValue', 'matchIfMissing'],
  }),
  profile: defineAnnotation<string[]>('mini.Profile'),
  properties: defineAnnotation<Binding>('mini.ConfigurationProperties', STEREOTYPE),
};

function stereotype(name: string): (options?: string | ComponentOptions) => Decorator {
  return defineAnnotation<string | ComponentOptions | undefined>(`mini.${name}`, {
    ...STEREOTYPE,
    options: COMPONENT_OPTIONS,
  });
}

/**
 * Marks a class as a bean: an object that the context builds, and hands to the beans that need it.
 *
 * The scan finds the class if it is exported from a module in a scanned package.
 *
 * @example
 * @Component({ name: 'smtp', provides: Mailer })
 * export class SmtpMailer implements Mailer {}
 */
export const Component = stereotype('Component');
/**
 * Marks a class that holds business logic as a bean.
 *
 * It works like `@Component`, but a pointcut can pick such classes with `@within(Service)`.
 *
 * @example
 * @Service()
 * export class Orders {
 *   constructor(private readonly stock: Stock) {}
 * }
 */
export const Service = stereotype('Service');
/**
 * Marks a class that stores data as a bean.
 *
 * It works like `@Component`, but a pointcut can pick such classes with `@within(Repository)`.
 */
export const Repository = stereotype('Repository');
/** Marks a class whose `@Bean` methods make other beans. */
export const Configuration = stereotype('Configuration');

/**
 * Makes a bean of what a method returns, which suits objects from a library.
 *
 * The bean is named after the method. An async method must name the bean's class or token in `provides`.
 *
 * @example
 * @Bean({ provides: Pool, destroyMethod: 'end' })
 * pool(@Value('${db.url}') connectionString: string) {
 *   return new Pool({ connectionString });
 * }
 */
export const Bean = defineAnnotation<string | BeanOptions | undefined>('mini.Bean', {
  targets: ['method'],
  options: [...COMPONENT_OPTIONS, 'initMethod', 'destroyMethod'],
});
/**
 * Chooses among several beans of one type by a label.
 *
 * On a bean, it gives the label. On a field or parameter, it asks for the bean with that label or name.
 *
 * @example
 * constructor(@Qualifier('replica') readonly db: Database) {}
 */
export const Qualifier = defineAnnotation<string>('mini.Qualifier', { ...NO_OPTIONS, targets: [...BEAN, ...POINT] });
/** Marks the bean to inject where several have the type that is asked for. */
export const Primary = defineAnnotation('mini.Primary', NO_OPTIONS);
/** Gives a bean its place in a list of beans: lower numbers come first, and beans without one come last. */
export const Order = defineAnnotation<number>('mini.Order', NO_OPTIONS);
/**
 * Puts off building a bean until it is first needed.
 *
 * On a field or parameter, it injects a stand-in that fetches the bean on first use.
 */
export const Lazy = defineAnnotation<boolean | undefined>('mini.Lazy', { ...NO_OPTIONS, targets: [...BEAN, ...POINT] });
/**
 * Says how many instances a bean has: one (the default), one for each use, or one for each request.
 *
 * @example
 * @Service()
 * @Scope('request')
 * export class CurrentUser {}
 */
export const Scope = defineAnnotation<ScopeName>('mini.Scope', NO_OPTIONS);
/**
 * Marks a method to call once its bean has been built and given its dependencies.
 *
 * It finishes before the beans that need this one are built. It may be async on a singleton that is not lazy.
 *
 * @example
 * @PostConstruct()
 * async connect() {
 *   await this.client.connect();
 * }
 */
export const PostConstruct = defineAnnotation('mini.PostConstruct', { ...NO_OPTIONS, targets: ['method'] });
/**
 * Marks a method to call when its bean is closed, at the end of the context or of the request.
 *
 * It may be async, and the beans that this one needs are still open.
 */
export const PreDestroy = defineAnnotation('mini.PreDestroy', { ...NO_OPTIONS, targets: ['method'] });

/**
 * Has the context put a bean into a field or parameter.
 *
 * Without `ref`, the type that the compiler emitted says which bean. Without that, a field gets the bean of its name.
 *
 * @example
 * constructor(@Autowired(Mailer, { all: true }) readonly mailers: Mailer[]) {}
 */
export function Autowired(options?: AutowiredOptions): Decorator;
export function Autowired(ref: BeanRef | undefined, options?: AutowiredOptions): Decorator;
export function Autowired(...args: unknown[]): Decorator {
  const [first, options] = args as [unknown, AutowiredOptions | undefined];
  if (typeof options === 'string' || args.length > 2 || (options && 'kind' in options)) {
    throw new TypeError('@Autowired must be called: write @Autowired().');
  }
  if (typeof first === 'object' && !isClass(first) && !isKey(first)) return Annotations.autowired({ ...first });
  // A lone `undefined` is a class that a circular import has not defined yet, which is worth telling.
  return Annotations.autowired(first !== undefined || args.length === 1 ? { ...options, ref: first } : { ...options });
}

/**
 * Has the context put a value from the configuration into a field or parameter.
 *
 * The placeholders are expanded, and the text is converted to `type`, or else to the type that the compiler emitted.
 *
 * @example
 * constructor(@Value('${mail.timeout:5s}', 'duration') readonly timeout: number) {}
 */
export function Value(expression: string, type?: ValueType): Decorator {
  checkOptions('@Value', expression, []);
  if (!Array.isArray(type)) checkOptions('@Value', type, []);
  return Annotations.value({ expression, type });
}

/**
 * Keeps a bean only under certain profiles, given as expressions such as `prod`, `!test` or `prod & (eu | us)`.
 *
 * One of the expressions must hold.
 */
export function Profile(...expressions: (string | readonly string[])[]): Decorator {
  for (const expression of expressions.flat()) checkOptions('@Profile', expression, []);
  return Annotations.profile(expressions.flat());
}

/**
 * Keeps a bean only where a configuration key has a certain value.
 *
 * Without `havingValue`, any value but `false` will do.
 *
 * @example
 * @ConditionalOnProperty('mail.kind', { havingValue: 'smtp' })
 */
export function ConditionalOnProperty(name: string, options?: string | ConditionOptions): Decorator;
export function ConditionalOnProperty(options: ConditionOptions & { name: string; prefix?: string }): Decorator;
export function ConditionalOnProperty(
  first: string | (ConditionOptions & { name: string; prefix?: string }),
  second?: string | ConditionOptions,
): Decorator {
  if (typeof first !== 'string') {
    return Annotations.condition({ ...first, name: first.prefix ? `${first.prefix}.${first.name}` : first.name });
  }
  return Annotations.condition({ name: first, ...(typeof second === 'string' ? { havingValue: second } : second) });
}

/**
 * Marks a class as a bean whose fields are filled from the configuration keys under a prefix.
 *
 * A Standard Schema, such as one from zod, can check the values.
 *
 * @example
 * @ConfigurationProperties('mail')
 * export class MailSettings {
 *   host = 'localhost';
 *   port = 25;
 * }
 */
export function ConfigurationProperties(prefix: string, schema?: StandardSchemaV1): Decorator {
  checkOptions('@ConfigurationProperties', prefix, []);
  if (!isSchema(schema)) checkOptions('@ConfigurationProperties', schema, []);
  return Annotations.properties({ prefix, schema });
}
