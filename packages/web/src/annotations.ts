import {
  defineAnnotation,
  type Annotation,
  type Class,
  type ComponentOptions,
  type Decorator,
  type ParameterInfo,
} from '@mini/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ArgumentList, MappingOptions } from './routing/mapping.js';

type Paths = string | readonly string[];
type Named = string | ComponentOptions | undefined;
type Stereotype = (options?: Named) => Decorator;

export interface InterceptorOptions extends ComponentOptions {
  /** Patterns, as routes write them. Default: every path. */
  readonly include?: Paths;
  readonly exclude?: Paths;
}

const COMPONENT = { targets: ['class'], component: true } as const;

/** The annotations behind the decorators. */
export const Marks = {
  controller: defineAnnotation<Named>('mini.web.Controller', COMPONENT),
  restController: defineAnnotation<Named>('mini.web.RestController', COMPONENT),
  advice: defineAnnotation<Named>('mini.web.ControllerAdvice', COMPONENT),
  restAdvice: defineAnnotation<Named>('mini.web.RestControllerAdvice', COMPONENT),
  interceptor: defineAnnotation<InterceptorOptions | undefined>('mini.web.Interceptor', COMPONENT),
  converter: defineAnnotation<ComponentOptions & { type: Class }>('mini.web.Converter', COMPONENT),
  resolver: defineAnnotation<ComponentOptions & { key: unknown }>('mini.web.ArgumentResolver', COMPONENT),
  status: defineAnnotation<{ status: number; reason: string | undefined }>('mini.web.ResponseStatus'),
  exceptionHandler: defineAnnotation<{ types: unknown[]; args: ArgumentList | undefined }>(
    'mini.web.ExceptionHandler',
    { targets: ['method'] },
  ),
};

/** Each kind of mapping keeps its own name, so that a pointcut can say `@annotation(PostMapping)`. */
export const MAPPINGS: Annotation<MappingOptions>[] = [];

function mapping(name: string, method?: string): (options?: Paths | MappingOptions) => Decorator {
  const targets = method ? (['method'] as const) : (['class', 'method'] as const);
  const annotation = defineAnnotation<MappingOptions>(`mini.web.${name}`, { targets });
  MAPPINGS.push(annotation);
  return (given = {}, ...more: unknown[]) => {
    if (more.length > 0 || typeof given === 'function') {
      throw new TypeError(`@${name} takes one path, list or object: write @${name}() or @${name}({ path, … }).`);
    }
    const options = typeof given === 'string' || Array.isArray(given) ? { path: given } : (given as MappingOptions);
    return annotation(method ? { ...options, method } : options);
  };
}

/** A `@Component` whose mapped methods handle requests. A string that one returns names a view. */
export const Controller: Stereotype = Marks.controller;
/** A `@Controller` whose methods all have `@ResponseBody`. */
export const RestController: Stereotype = Marks.restController;
/** A `@Component` whose `@ExceptionHandler` methods serve every controller. */
export const ControllerAdvice: Stereotype = Marks.advice;
/** A `@ControllerAdvice` whose methods all have `@ResponseBody`. */
export const RestControllerAdvice: Stereotype = Marks.restAdvice;
/** A `@Component` that runs around handlers: see `HandlerInterceptor`. `@Order` sorts them, the lowest outermost. */
export const Interceptor: (options?: InterceptorOptions) => Decorator = Marks.interceptor;

/** Maps requests to a method. On a class, it gives a prefix and conditions to each of the class's mappings. */
export const RequestMapping = mapping('RequestMapping');
/** Answers HEAD too. */
export const GetMapping: ForMethod = mapping('GetMapping', 'GET');
/** A `@RequestMapping` for POST. */
export const PostMapping: ForMethod = mapping('PostMapping', 'POST');
/** A `@RequestMapping` for PUT. */
export const PutMapping: ForMethod = mapping('PutMapping', 'PUT');
/** A `@RequestMapping` for PATCH. */
export const PatchMapping: ForMethod = mapping('PatchMapping', 'PATCH');
/** A `@RequestMapping` for DELETE. */
export const DeleteMapping: ForMethod = mapping('DeleteMapping', 'DELETE');

type ForMethod = (options?: Paths | Omit<MappingOptions, 'method'>) => Decorator;

/** What the method returns is the body: a string as text, and other data as JSON. */
export const ResponseBody = defineAnnotation('mini.web.ResponseBody');

/** The status of a handler's responses, or of those to an error class. There `reason` becomes the problem's detail. */
export function ResponseStatus(status: number, reason?: string): Decorator {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return Marks.status({ status, reason });
  throw new RangeError(`@ResponseStatus takes a status from 200 to 599, not ${JSON.stringify(status)}.`);
}

/** Handles errors of these classes and their subclasses. Without one, the type of the method's parameter decides. */
export function ExceptionHandler(...given: (Class | readonly Class[] | { readonly args: ArgumentList })[]): Decorator {
  const items: unknown[] = given.flat();
  if (items.some((item) => typeof item === 'string') || (items.length > 1 && Object.hasOwn(items[1] ?? {}, 'kind'))) {
    throw new TypeError('@ExceptionHandler must be called: write @ExceptionHandler(SomeError).');
  }
  const options = items.find((item) => typeof item === 'object') as { args: ArgumentList } | undefined;
  return Marks.exceptionHandler({ types: items.filter((item) => typeof item !== 'object'), args: options?.args });
}

/** A `@Component` whose `convert(text)` makes a `type` of a request value. Throwing or `undefined` means a 400. */
export function Converter(type: Class, options?: ComponentOptions): Decorator {
  return Marks.converter({ ...options, type });
}

/** What a `@Converter` has. */
export interface Converter<T = unknown> {
  convert(text: string): T | undefined;
}

/** A `@Component` that gives the arguments for parameters of a class, or with an annotation from `defineAnnotation`. */
export function ArgumentResolver(key: Class | { readonly fullName: string }, options?: ComponentOptions): Decorator {
  return Marks.resolver({ ...options, key });
}

/** What an `@ArgumentResolver` has. */
export interface ArgumentResolver<T = unknown> {
  resolveArgument(request: IncomingMessage, response: ServerResponse, parameter: ParameterInfo): T | Promise<T>;
}
