import {
  conversionTo,
  defineAnnotation,
  didYouMean,
  reflect,
  type Class,
  type Conversion,
  type Setup,
} from '@mini/core';
import { checkOptions, loggerOf, optionsOn, type Behaviour, type BuiltIn } from './built-in.js';

/** A class of errors; the name of a class or an error's `code`; or a function that decides. */
type ErrorFilter = Class | string | ((error: unknown) => boolean);

interface RetryOptions {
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
    const on = setup.settings.get(`${prefix}.on`, Array);
    for (const name of on ?? []) warnOfMisspelling(name, setup.settings.placeOf(`${prefix}.on`), setup);
    return retrying(setup, { ...Object.fromEntries(numbers), on });
  },
};

/** An unknown name may be a library's class or an error code, so only one that is nearly a known class is suspect. */
function warnOfMisspelling(name: string, place: string, setup: Setup): void {
  const builtIn = Object.getOwnPropertyNames(globalThis).filter((each) => each.endsWith('Error'));
  const known = [...builtIn, ...setup.classes.flatMap((type) => [type.name, setup.locate(type).qualifiedName])];
  const near = known.includes(name) ? '' : didYouMean(name, known);
  if (near)
    setup.warn({
      code: 'CLASS_NOT_FOUND',
      place,
      message: `No scanned module has a class "${name}".`,
      remedy: near.trim(),
    });
}

/** A method's own `@Retryable` beats `defaults`. */
export function retrying(setup: Setup, defaults: RetryOptions): Behaviour {
  return {
    isAsync: true,
    admit(candidate, problems) {
      const options: RetryOptions = checkOptions(Retryable, candidate, NUMBERS, ['on', 'allowAsync'], problems);
      const filters: unknown[] = 'on' in options ? [options.on].flat() : [];
      if (filters.some((filter) => typeof filter !== 'function' && typeof filter !== 'string')) {
        const message = '"on" holds something that is not a class, a name or a function.';
        const remedy = 'A class is undefined while two modules import each other: give its name.';
        problems.push({ code: 'INVALID_VALUE', place: `${candidate.signature}, @Retryable`, message, remedy });
      }
      return options;
    },
    bind(candidate) {
      const own = optionsOn(Retryable, candidate);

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
  const classes = typeof error.constructor === 'function' ? reflect(error.constructor as Class).lineage : [];
  return (
    name === filter ||
    String(code) === filter ||
    classes.some((type) => type.name === filter || setup.locate(type).qualifiedName === filter)
  );
}
