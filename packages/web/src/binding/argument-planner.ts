import { didYouMean, type Class, type MethodInfo, type ParameterInfo, type Setup } from '@mini/core';
import { IncomingMessage, ServerResponse } from 'node:http';
import { isClass } from '../../../internal/type-checks.js';
import { andThen } from '../async/maybe-promise.js';
import { declarationsOf, type AnnotatedBean } from '../declarations/annotated-beans.js';
import { DeclarationError, reportFaults } from '../declarations/declaration-error.js';
import type { ArgumentList } from '../declarations/mapping-options.js';
import { ParameterAnnotations, type ValueOptions } from '../declarations/parameter-annotations.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import type { PathPattern } from '../routing/path-pattern.js';
import { HttpSession } from '../session/http-session.js';
import { Model, RedirectAttributes } from '../views/model.js';
import type { Argument } from './argument.js';
import { readConverters, readResolvers, type Resolver } from './binding-beans.js';
import { BindingResult } from './binding-result.js';
import { modelAttribute, requestBody, type KeepErrors } from './body-and-form.js';
import type { FlashScope } from './flash.js';
import { namedValue, nameOf } from './named-values.js';
import { TypeShapes, unbindable } from './type-shapes.js';

/** A method whose parameters are to be bound. */
export interface Signature {
  readonly place: string;
  readonly parameters: readonly ParameterInfo[];
  /** The paths that lead to it. */
  readonly patterns: readonly PathPattern[];
  /** The position of an exception handler's error, which is left to the caller. */
  readonly errorAt?: number;
}

const LOCALE_PARAMETER = { name: 'locale', type: Intl.Locale, hasDefault: false, isRest: false, marks: [] };

/** Decides at start-up where each parameter's argument will come from, and reports those that have no source. */
export class ArgumentPlanner {
  /** A view's locale is what a handler would get for an `Intl.Locale`, from an `@ArgumentResolver` too. */
  readonly viewLocale: Argument['resolve'];
  readonly #setup: Setup;
  readonly #flash: FlashScope;
  readonly #shapes: TypeShapes;
  /** By class, or by the full name of an annotation. */
  readonly #resolvers: Map<unknown, Resolver>;

  constructor(setup: Setup, beans: readonly AnnotatedBean[], flash: FlashScope) {
    this.#setup = setup;
    this.#flash = flash;
    this.#shapes = new TypeShapes(setup, readConverters(setup, beans));
    this.#resolvers = new Map([...builtInResolvers(flash), ...readResolvers(setup, beans)]);
    this.viewLocale = this.#resolvers.get(Intl.Locale)!(LOCALE_PARAMETER);
  }

  plan(signature: Signature): Argument[] {
    return signature.parameters.map((parameter, index) => {
      if (index === signature.errorAt) return { source: 'other', resolve: (call) => call.error };
      if (parameter.type === RedirectAttributes) this.#flash.isUsed = true;
      const place = `${signature.place}, parameter ${index + 1}${parameter.name ? ` (${parameter.name})` : ''}`;
      const argument = reportFaults(this.#setup, place, () => this.#planOne(parameter, index, signature));
      return argument ?? { source: 'other', resolve: () => undefined };
    });
  }

  /** Whether the parameter says where its argument comes from. */
  hasSource({ type, marks }: ParameterInfo): boolean {
    return marks.length > 0 || this.#resolvers.has(type);
  }

  #planOne(parameter: ParameterInfo, index: number, { parameters, patterns }: Signature): Argument {
    const { type, marks } = parameter;
    if (parameter.isRest) throw unbindable('A rest parameter cannot be bound.', 'Take an array.');
    const sources = marks.filter(({ name }) => name.startsWith('mini.web.') || this.#resolvers.has(name));
    if (sources.length > 1) throw unbindable('It has more than one source.', 'Keep one decorator.');

    for (const key of ['param', 'path', 'header', 'cookie'] as const) {
      const options = ParameterAnnotations[key].on(parameter);
      if (!options) continue;
      if (key === 'path') checkVariable(options, parameter, patterns);
      return namedValue(key, options, parameter, this.#shapes);
    }
    const keep = parameters[index + 1]?.type === BindingResult ? keepErrorsAt(index + 1) : undefined;
    const body = ParameterAnnotations.body.on(parameter);
    if (body) return requestBody(body, parameter, keep);
    const form = ParameterAnnotations.form.on(parameter);
    if (form) return modelAttribute(form, parameter, this.#shapes, keep, this.#flash);
    if (type === BindingResult) {
      const before = parameters[index - 1];
      const reportsOn = ParameterAnnotations.body.on(before) ?? ParameterAnnotations.form.on(before);
      if (reportsOn) return { source: 'other', resolve: (call) => call.args[index] };
      const remedy = 'Put it right after a @ModelAttribute or a @RequestBody.';
      throw unbindable('A BindingResult has nothing to report on.', remedy);
    }

    const resolver = this.#resolvers.get(sources[0]?.name ?? type);
    if (resolver) return { source: 'other', resolve: resolver(parameter) };
    if (marks[0])
      throw unbindable(`Nothing resolves @${marks[0].name}.`, 'Add an @ArgumentResolver for it, or remove it.');
    if (this.#shapes.ofValue(type)) return namedValue('param', { required: false }, parameter, this.#shapes);
    throw unknownType(type);
  }
}

/** A method's parameters. An `args` list comes first, and the methods that it overrides fill in what it leaves out. */
export function parametersOf(method: MethodInfo, args: ArgumentList | undefined): ParameterInfo[] {
  if (args !== undefined && !(Array.isArray(args) && args.every(isListable))) {
    const remedy = "Write args: [RequestParam('q'), Model]. A class is undefined when two modules import each other.";
    throw unbindable('"args" must list classes, and decorators that were called.', remedy);
  }
  const [own = [], ...inherited] = declarationsOf(method).map(({ parameters }) => parameters);
  return Array.from({ length: Math.max(own.length, args?.length ?? 0) }, (_, index) => {
    const declared = [own, ...inherited].flatMap((list) => list[index] ?? []);
    const parameter: ParameterInfo = {
      name: own[index]?.name,
      hasDefault: own[index]?.hasDefault ?? false,
      isRest: own[index]?.isRest ?? false,
      type: declared.find(({ type }) => type !== undefined)?.type,
      marks: declared.find(({ marks }) => marks.length > 0)?.marks ?? [],
    };
    const listed = args?.[index];
    if (!listed) return parameter;
    if ('mark' in listed) return { ...parameter, isRest: false, marks: [listed.mark] };
    return { ...parameter, isRest: false, type: listed, marks: [] };
  });
}

function isListable(item: unknown): boolean {
  return typeof item === 'function' && ('mark' in item || isClass(item));
}

function builtInResolvers(flash: FlashScope): [Class, Resolver][] {
  const byType: [Class, Argument['resolve']][] = [
    [IncomingMessage, ({ exchange }) => exchange.exposeToUserCode().request],
    [ServerResponse, ({ exchange }) => exchange.exposeToUserCode().response],
    [HttpSession, ({ exchange }) => exchange.session()],
    [AbortSignal, ({ exchange }) => exchange.signal],
    [Intl.Locale, ({ exchange }) => exchange.runtime.localeOf(exchange)],
    [Model, (call) => andThen(flash.receive(call), () => call.model)],
    [RedirectAttributes, redirectAttributesOf],
  ];
  return byType.map(([type, argument]) => [type, () => argument]);
}

function redirectAttributesOf(call: HandlerCall): RedirectAttributes {
  call.redirectAttributes ??= new RedirectAttributes();
  return call.redirectAttributes;
}

function keepErrorsAt(index: number): KeepErrors {
  return (call, result) => {
    call.args[index] = result;
    call.model.addAttribute('errors', result);
  };
}

function checkVariable(options: ValueOptions, parameter: ParameterInfo, patterns: readonly PathPattern[]): void {
  const name = nameOf(options, parameter);
  const lacking = patterns.filter(({ variables }) => !variables.includes(name));
  const isOptional = options.required === false || options.default !== undefined || parameter.hasDefault;
  const [pattern] = lacking;
  if (!pattern || (isOptional && lacking.length < patterns.length)) return;
  const remedy = `${didYouMean(name, pattern.variables)}Name one that it has. One that only some paths have needs { required: false }.`;
  throw new DeclarationError('UNKNOWN_PATH_VARIABLE', `The path ${pattern.text} has no variable {${name}}.`, remedy);
}

function unknownType(type: unknown): DeclarationError {
  const decorate = 'Decorate it, with @RequestParam, @RequestBody or @ModelAttribute for example';
  if (type === undefined) {
    const remedy = `${decorate}, or list the arguments: { path, args: [RequestParam('q'), Model] }.`;
    return unbindable('Its type was not emitted, so nothing tells what it takes.', remedy);
  }
  if (type === Object || type === Function) {
    const message = 'Its type is not known at run time: a union, an interface, or a class from "import type".';
    return unbindable(message, `${decorate}, or import its class as a value.`);
  }
  const { name } = type as Class;
  const remedy = `${decorate}, or add a @Converter or an @ArgumentResolver for ${name}.`;
  return unbindable(`Nothing gives a ${name}.`, remedy);
}
