import {
  didYouMean,
  Logger,
  type Annotation,
  type AnnotationValue,
  type Class,
  type Conversion,
  type Problem,
  type Setup,
} from '@mini/core';
import type { Advice } from '../chain/aspect.js';
import { findAnnotation, type ProceedingJoinPoint } from '../chain/join-point.js';
import { follow, isPlainPromise } from '../chain/promises.js';
import type { Candidate } from '../pointcut/match.js';

/** Each built-in aspect is one piece of around advice. */
export interface Behaviour extends Pick<Advice, 'isAsync' | 'admit' | 'bind'> {
  /** The bean that it drives. */
  readonly needs?: Class;
}

export interface BuiltIn {
  /** Its keys under `aspect.<name>`. */
  readonly options: readonly string[];
  configure(setup: Setup, prefix: string): Behaviour | Promise<Behaviour>;
}

export function loggerOf(setup: Setup): Logger {
  const loggers = setup.find(Logger);
  return setup.get(loggers.find(({ primary }) => primary) ?? loggers[0]!) as Logger;
}

/** Proceeds, and tells `onEnd` how the call ended. Nothing that `onEnd` does can change the call. */
export function observe(call: ProceedingJoinPoint, onEnd: (failed: boolean, outcome: unknown) => void): unknown {
  let result: unknown;
  try {
    result = call.proceed();
  } catch (error) {
    tell(onEnd, true, error);
    throw error;
  }
  if (!isPlainPromise(result)) return tell(onEnd, false, result);
  return follow(
    result,
    (value) => tell(onEnd, false, value),
    (error) => {
      throw tell(onEnd, true, error);
    },
  );
}

function tell(onEnd: (failed: boolean, outcome: unknown) => void, failed: boolean, outcome: unknown): unknown {
  harmlessly(() => onEnd(failed, outcome));
  return outcome;
}

/** Runs a step of observing. Its failure becomes a process warning, since the logger itself may be what failed. */
export function harmlessly<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    process.emitWarning(`A call could not be recorded: ${String(error)}`);
    return undefined;
  }
}

/** As in Spring, an annotation on a class covers the methods that it and its subclasses declare. */
export function optionsOn<T extends object>(
  annotation: Annotation<T | undefined>,
  { method, beanClass: { lineage } }: Candidate,
): T | undefined {
  const value: AnnotationValue<T | undefined> | undefined = findAnnotation(
    annotation,
    method,
    lineage.slice(lineage.indexOf(method.declaredBy)),
  );
  return (value === true ? {} : value) as T | undefined;
}

/** Reports what is wrong with the options of a method's annotation, by the rules for the same keys in a file. */
export function checkOptions<T extends { allowAsync?: boolean }>(
  annotation: Annotation<T | undefined>,
  candidate: Candidate,
  conversions: Readonly<Record<string, Conversion>>,
  unchecked: readonly string[],
  problems: Problem[],
): { allowAsync?: boolean } {
  const options = optionsOn(annotation, candidate) ?? {};
  const known = [...Object.keys(conversions), ...unchecked];
  const place = `${candidate.signature}, @${annotation.fullName.split('.').at(-1)}`;
  if (typeof options !== 'object') {
    problems.push({
      code: 'INVALID_VALUE',
      place,
      message: 'It takes an object of options.',
      remedy: `They are: ${known.join(', ')}.`,
    });
    return {};
  }
  for (const [key, value] of Object.entries(options)) {
    if (!known.includes(key)) {
      const remedy = `${didYouMean(key, known)}The options are: ${known.join(', ')}.`;
      problems.push({ code: 'UNKNOWN_KEY', place, message: `There is no option "${key}".`, remedy });
    } else if (value !== undefined && conversions[key] && conversions[key].parse(`${value as string}`) === undefined) {
      problems.push({
        code: 'INVALID_VALUE',
        place,
        message: `"${key}" must be ${conversions[key].expected}.`,
        remedy: 'Correct the value.',
      });
    }
  }
  return options;
}
