import { conversionTo, defineAnnotation, reflect, type Class, type Conversion, type Setup } from '@mini/core';
import { checkOptions, loggerOf, optionsOn, type Behaviour, type BuiltIn } from './built-in.js';

/** A class of errors; the name of a class or an error's `code`; or a function that decides. */
type ErrorFilter = Class | string | ((error: unknown) => boolean);

export interface RetryOptions {
  /** How often the method is called at most, the first time included. Default: 3. */
  readonly attempts?: number;
  /** The first pause, in milliseconds or as text such as `'2s'`. Default: 100. */
  readonly delay?: number | string;
  /** Each pause is this many times the one before. Default: 1. */
  readonly multiplier?: number;
  /** The errors that are worth another attempt. Default: all. */
  readonly on?: ErrorFilter | readonly ErrorFilter[];
  /** Lets a method that is not declared `async` be retried, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/** Calls an async method again when it fails. On a class, it covers each method. */
export const Retryable = defineAnnotation<RetryOptions | undefined>('mini.aop.Retryable');

/** Timers take anything longer as no pause at all. */
const LONGEST_PAUSE = 2 ** 31 - 1;

const NUMBERS = {
  attempts: atLeastOne('a whole number, 1 or more', Number.isInteger),
  multiplier: atLeastOne('a number, 1 or more', Number.isFinite),
  delay: conversionTo('duration')!,
};

function atLeastOne(expected: string, isValid: (value: number) => boolean): Conversion {
  return { expected, parse: (text) => (isValid(Number(text)) && Number(text) >= 1 ? Number(text) : undefined) };
}

export const retry: BuiltIn = {
  options: ['attempts', 'delay', 'multiplier', 'on'],
  configure(setup, prefix) {
    const numbers = Object.entries(NUMBERS).map(([key, conversion]) => [
      key,
      setup.settings.parse(`${prefix}.${key}`, conversion),
    ]);
    return retrying(setup, { ...Object.fromEntries(numbers), on: setup.settings.get(`${prefix}.on`, Array) });
  },
};

/** A method's own `@Retryable` beats `defaults`. */
export function retrying(setup: Setup, defaults: RetryOptions): Behaviour {
  return {
    isAsync: true,
    admit: (candidate) => checkOptions(Retryable, candidate, NUMBERS, ['on', 'allowAsync'], setup),
    bind(candidate, isRepeat) {
      const own = optionsOn(Retryable, candidate);
      if (own && isRepeat) return undefined;
      const { attempts = 3, delay = 100, multiplier = 1, on = [] } = { ...defaults, ...own };
      const filters = [on].flat();
      const firstPause = NUMBERS.delay.parse(String(delay)) as number;
      const { signature } = candidate;
      return async (call) => {
        for (let attempt = 1, pause = firstPause; ; attempt++, pause *= multiplier) {
          try {
            return await call.proceed();
          } catch (error) {
            if (attempt >= attempts || (filters.length > 0 && !filters.some((filter) => accepts(filter, error, setup))))
              throw error;
            const reason = error instanceof Error ? error.message : undefined;
            loggerOf(setup).debug(
              { signature, attempt, reason },
              `${signature} failed, and is tried again in ${pause} ms`,
            );
            if (pause > 0) await new Promise((resume) => setTimeout(resume, Math.min(pause, LONGEST_PAUSE)));
          }
        }
      };
    },
  };
}

function accepts(filter: ErrorFilter, error: unknown, setup: Setup): boolean {
  if (typeof filter === 'function') {
    const isClass = filter === Error || filter.prototype instanceof Error || /^class\b/.test(String(filter));
    return isClass ? error instanceof filter : (filter as (error: unknown) => boolean)(error);
  }
  if (typeof error !== 'object' || error === null) return false;
  const { code, name } = error as { code?: string | number; name?: unknown };
  const classes = reflect(error.constructor as Class).lineage;
  return (
    name === filter ||
    String(code) === filter ||
    classes.some((type) => type.name === filter || setup.locate(type).qualifiedName === filter)
  );
}
