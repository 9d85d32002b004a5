import {
  defineAnnotation,
  type Annotation,
  type Class,
  type ComponentOptions,
  type Decorator,
  type ParameterInfo,
} from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { COMPONENT_OPTIONS, unknownOptions } from '../../../internal/options.js';
import type { ArgumentList, MappingOptions, OneOrMore } from './mapping-options.js';

/** A decorator that makes a class a bean. It takes the bean's name, or the options of `@Component`. */
export type Stereotype = (options?: string | ComponentOptions) => Decorator;

/** A mapping for one HTTP method. It takes a path, a list of paths, or options. */
export type MappingDecorator = (options?: OneOrMore | Omit<MappingOptions, 'method'>) => Decorator;

/** The paths that an `@Interceptor` covers. */
export interface InterceptorOptions extends ComponentOptions {
  /** Patterns, as routes write them. Default: every path. */
  readonly include?: OneOrMore;
  readonly exclude?: OneOrMore;
}

function component<T = string | ComponentOptions | undefined>(name: string, options?: string[]): Annotation<T> {
  return defineAnnotation<T>(`mini.web.${name}`, { targets: ['class'], component: true, options });
}

/** The annotations behind the decorators. */
export const Annotations = {
  controller: component('Controller', COMPONENT_OPTIONS),
  restController: component('RestController', COMPONENT_OPTIONS),
  advice: component('ControllerAdvice', COMPONENT_OPTIONS),
  restAdvice: component('RestControllerAdvice', COMPONENT_OPTIONS),
  interceptor: component<InterceptorOptions | undefined>('Interceptor'),
  converter: component<ComponentOptions & { type: Class }>('Converter', [...COMPONENT_OPTIONS, 'type']),
  resolver: component<ComponentOptions & { key: unknown }>('ArgumentResolver', [...COMPONENT_OPTIONS, 'key']),
  status: defineAnnotation<{ status: number; reason: string | undefined }>('mini.web.ResponseStatus'),
  exceptionHandler: defineAnnotation<{ types: unknown[]; args: ArgumentList | undefined }>(
    'mini.web.ExceptionHandler',
    { targets: ['method'] },
  ),
};

/** Each kind of mapping keeps its own name, so that a pointcut can say `@annotation(PostMapping)`. */
export const MAPPINGS: Annotation<MappingOptions>[] = [];

function mapping(name: string, method?: string): (options?: OneOrMore | MappingOptions) => Decorator {
  const targets = method ? (['method'] as const) : (['class', 'method'] as const);
  const annotation = defineAnnotation<MappingOptions>(`mini.web.${name}`, { targets });
  MAPPINGS.push(annotation);
  return (given = {}, ...more: unknown[]) => {
    if (more.length > 0 || typeof given === 'function') {
      throw new TypeError(`@${name} takes one path, list or object: write @${name}() or @${name}({ path, … }).`);
    }
    const options: MappingOptions =
      typeof given === 'string' || Array.isArray(given) ? { path: given } : (given as MappingOptions);
    if (method === undefined) return annotation(options);
    if (options.method !== undefined && String(options.method).toUpperCase() !== method) {
      throw new TypeError(`@${name} has no option "method". For other methods, use @RequestMapping.`);
    }
    return annotation({ ...options, method });
  };
}

/** A `@Component` whose mapped methods handle requests. A string that one returns names a view. */
export const Controller: Stereotype = Annotations.controller;
/**
 * A `@Controller` whose methods all have `@ResponseBody`.
 * @example
 * \@RestController()
 * class Users {
 *   \@GetMapping('/users/{id}')
 *   one(@PathVariable() id: number) { return { id }; }
 * }
 */
export const RestController: Stereotype = Annotations.restController;
/** A `@Component` whose `@ExceptionHandler` methods serve every controller. */
export const ControllerAdvice: Stereotype = Annotations.advice;
/** A `@ControllerAdvice` whose methods all have `@ResponseBody`. */
export const RestControllerAdvice: Stereotype = Annotations.restAdvice;
/** A `@Component` that runs around handlers: see `HandlerInterceptor`. `@Order` sorts them, the lowest outermost. */
export const Interceptor: (options?: InterceptorOptions) => Decorator = Annotations.interceptor;

/** Maps requests to a method. On a class, it gives a prefix and conditions to each of the class's mappings. */
export const RequestMapping = mapping('RequestMapping');
/** A `@RequestMapping` for GET, which answers HEAD too. */
export const GetMapping: MappingDecorator = mapping('GetMapping', 'GET');
/** A `@RequestMapping` for POST. */
export const PostMapping: MappingDecorator = mapping('PostMapping', 'POST');
/** A `@RequestMapping` for PUT. */
export const PutMapping: MappingDecorator = mapping('PutMapping', 'PUT');
/** A `@RequestMapping` for PATCH. */
export const PatchMapping: MappingDecorator = mapping('PatchMapping', 'PATCH');
/** A `@RequestMapping` for DELETE. */
export const DeleteMapping: MappingDecorator = mapping('DeleteMapping', 'DELETE');

/** What the method returns is the body: a string as text, and other data as JSON. */
export const ResponseBody = defineAnnotation('mini.web.ResponseBody', { options: [] });

/** The status of a handler's responses, or of those to an error class. There `reason` becomes the problem's detail. */
export function ResponseStatus(status: number, reason?: string): Decorator {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return Annotations.status({ status, reason });
  throw new RangeError(`@ResponseStatus takes a status from 200 to 599, not ${JSON.stringify(status)}.`);
}

/** Handles errors of these classes and their subclasses. Without one, the type of the method's parameter decides. */
export function ExceptionHandler(...given: (Class | readonly Class[] | { readonly args: ArgumentList })[]): Decorator {
  const items: unknown[] = given.flat();
  if (items.some((item) => typeof item === 'string') || (items.length > 1 && Object.hasOwn(items[1] ?? {}, 'kind'))) {
    throw new TypeError('@ExceptionHandler must be called: write @ExceptionHandler(SomeError).');
  }
  const options = items.find((item) => typeof item === 'object') as { args: ArgumentList } | undefined;
  const [fault] = unknownOptions(options ?? {}, ['args']);
  if (fault) throw new TypeError(`@ExceptionHandler: ${fault.message} ${fault.remedy}`);
  return Annotations.exceptionHandler({ types: items.filter((item) => typeof item !== 'object'), args: options?.args });
}

/** A `@Component` whose `convert(text)` makes a `type` of a request value. Throwing or `undefined` means a 400. */
export function Converter(type: Class, options?: ComponentOptions): Decorator {
  return Annotations.converter({ ...options, type });
}

/** What a `@Converter` has. */
export interface Converter<T = unknown> {
  convert(text: string): T | undefined;
}

/** A `@Component` that gives the arguments for parameters of a class, or with an annotation from `defineAnnotation`. */
export function ArgumentResolver(key: Class | { readonly fullName: string }, options?: ComponentOptions): Decorator {
  return Annotations.resolver({ ...options, key });
}

/** What an `@ArgumentResolver` has. */
export interface ArgumentResolver<T = unknown> {
  resolveArgument(request: IncomingMessage, response: ServerResponse, parameter: ParameterInfo): T | Promise<T>;
}
