import { defineAnnotation, type MethodInfo, type Problem, type Setup } from '@mini/core';
import { didYouMean } from '../../../../internal/names.js';
import { problem } from '../../../../internal/problems.js';
import { isGeneratorFunction, isThenable } from '../../../../internal/type-checks.js';
import { Invocation } from '../../chain/join-point.js';
import type { AdvisedMethod, AspectKind } from '../../kinds/aspect-kind.js';
import { checkChoice, ERROR_FILTERS, isChosen, type ErrorChoice, type ErrorFilter } from '../../kinds/error-filter.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { unadvised } from '../../weaving/function-identity.js';

/** The options of `@Fallback`. */
export interface FallbackOptions {
  /** The name of the method that answers. It gets the error, and then the call's arguments. */
  readonly method: string;
  /** The errors that it answers for. Default: all. */
  readonly on?: ErrorFilter | readonly ErrorFilter[];
  /** The errors that still reach the caller, even if `on` matches them. */
  readonly except?: ErrorFilter | readonly ErrorFilter[];
}

/**
 * Answers a call that fails with what another method of the same object gives. On a class, it covers each other method.
 *
 * @example
 * class Rates {
 *   @Fallback({ method: 'lastKnown' })
 *   async latest(currency: string) {}
 *   lastKnown(error: unknown, currency: string) {}
 * }
 */
export const Fallback = defineAnnotation<FallbackOptions>('mini.aop.Fallback');

interface Options extends ErrorChoice {
  readonly method: string;
}

export const fallback: AspectKind<Options> = {
  name: 'fallback',
  decorator: Fallback,
  rank: 50,
  answersCalls: true,
  options: {
    method: { type: String, required: true, test: (name) => name !== '', expected: 'the name of a method' },
    on: ERROR_FILTERS,
    except: ERROR_FILTERS,
  },
  create: ({ setup }) => ({
    configure: (options, prefix) => checkChoice(options, prefix, setup),
    check: (advised) => problemsOf(advised, setup),
    advise(advised) {
      const { signature, method, options } = advised;
      const answer = answeringMethod(advised)?.implementation;
      if (!answer || method.name === options.method) return (call) => call.proceed();
      const fallbacks = counterOf(setup, 'fallbacks', { signature });
      let level: 'warn' | 'debug' = 'warn';
      return (call) => {
        const recover = (err: unknown): unknown => {
          if (!isChosen(err, options, setup)) throw err;
          fallbacks.increment();
          // No other aspect sees this error. Only the first is a warning, since an open circuit fails every call.
          setup.logger()[level]({ signature, err }, `${signature} failed, so ${options.method} answers for it`);
          level = 'debug';
          // The method runs without its own aspects, or a cache that covers the whole class would keep its value.
          const current = Invocation.siblingOf(call, options.method) ?? answer;
          return Reflect.apply(unadvised(current as Function), call.target, [err, ...call.args]);
        };
        try {
          const result = call.proceed();
          return isThenable(result) ? Promise.resolve(result).catch(recover) : result;
        } catch (error) {
          // An inner aspect may throw before an async method has returned its promise.
          return method.isAsync ? Promise.reject(error).catch(recover) : recover(error);
        }
      };
    },
  }),
};

function answeringMethod({ beanClass, options }: AdvisedMethod<Options>): MethodInfo | undefined {
  return beanClass.methods.find(({ name }) => name === options.method);
}

function problemsOf(advised: AdvisedMethod<Options>, { settings }: Setup): Problem[] {
  const { beanClass, className, signature, method, options, place, prefix } = advised;
  if (!answeringMethod(advised)) {
    const names = beanClass.methods.map(({ name }) => name);
    const message = `"method" is ${options.method}, and ${className} has no such method.`;
    const remedy = `${didYouMean(options.method, names)}Declare it as ${options.method}(error, ...args), and not as a field.`;
    return [problem('INVALID_VALUE', prefix ? settings.placeOf(`${prefix}.method`) : place, message, remedy)];
  }
  if (!isGeneratorFunction(method.implementation)) return [];
  const message = `${signature} is a generator, which fails only after it has returned, so no fallback can answer for it.`;
  return [problem('INVALID_ASPECT', place, message, 'Leave it out of the aspect.')];
}
