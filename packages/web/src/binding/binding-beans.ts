import type { Conversion, ParameterInfo, Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { toNativePromise } from '../async/maybe-promise.js';
import { invalidBean, providerOf, requireMethod, type AnnotatedBean } from '../declarations/annotated-beans.js';
import { Annotations, type ArgumentResolver, type Converter } from '../declarations/annotations.js';
import { reportFaults } from '../declarations/declaration-error.js';
import { HttpError } from '../http/http-error.js';
import { LocaleResolver } from '../preferences/resolvers.js';
import type { Argument } from './argument.js';

/** Prepares the argument for a parameter. */
export type Resolver = (parameter: ParameterInfo) => Argument['resolve'];

/** The `@Converter` beans, by the type that each makes. */
export function readConverters(setup: Setup, beans: readonly AnnotatedBean[]): Map<unknown, Conversion> {
  return byKey(setup, beans, Annotations.converter, (bean, { type }) => {
    if (requireMethod(bean, '@Converter', 'convert').isAsync) {
      throw invalidBean('A converter cannot be async.', 'To look something up, write an @ArgumentResolver.');
    }
    const converter = providerOf<Converter>(setup, bean.info);
    const parse = (text: string): unknown => {
      const instance = converter();
      try {
        return instance.convert(text);
      } catch (err) {
        if (err instanceof HttpError) throw err;
        setup.logger().debug({ err }, `${bean.info.place} refused a value`);
        return undefined;
      }
    };
    return [type, { expected: `a valid ${type?.name}`, parse }];
  });
}

/** The `@ArgumentResolver` beans, by class or by the full name of an annotation. */
export function readResolvers(setup: Setup, beans: readonly AnnotatedBean[]): Map<unknown, Resolver> {
  const resolvers = byKey(setup, beans, Annotations.resolver, (bean, { key }) => {
    requireMethod(bean, '@ArgumentResolver', 'resolveArgument');
    const resolver = providerOf<ArgumentResolver>(setup, bean.info);
    const resolve: Resolver =
      (parameter) =>
      ({ exchange }) => {
        exchange.exposeToUserCode();
        return toNativePromise(resolver().resolveArgument(exchange.request, exchange.response, parameter));
      };
    return [(key as { fullName?: string } | undefined)?.fullName ?? key, resolve];
  });
  const [rival] = setup.find(LocaleResolver);
  if (rival && resolvers.delete(Intl.Locale)) {
    const message = 'It chooses the locale, so the @ArgumentResolver for Intl.Locale is never asked.';
    setup.warn(problem('INVALID_WEB_BEAN', rival.place, message, 'Keep one of the two.'));
  }
  return resolvers;
}

function byKey<Options, T>(
  setup: Setup,
  beans: readonly AnnotatedBean[],
  annotation: { on(bean: AnnotatedBean): Options | undefined },
  read: (bean: AnnotatedBean, options: Options) => [key: unknown, T],
): Map<unknown, T> {
  const found = new Map<unknown, T>();
  const places = new Map<unknown, string>();
  for (const bean of beans) {
    const options = annotation.on(bean);
    if (options === undefined) continue;
    reportFaults(setup, bean.info.place, () => {
      const [key, value] = read(bean, options);
      if (key === undefined) {
        throw invalidBean('The type that it serves is undefined.', 'Look for two modules that import each other.');
      }
      if (places.has(key)) throw invalidBean(`${places.get(key)} serves the same type.`, 'Keep one of them.');
      places.set(key, bean.info.place);
      found.set(key, value);
    });
  }
  return found;
}
