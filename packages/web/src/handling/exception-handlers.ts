import type { Class, MethodInfo, ParameterInfo, Setup } from '@mini/core';
import { parametersOf, type ArgumentPlanner } from '../binding/argument-planner.js';
import { declarationsOf, invalidBean, rankOf, type AnnotatedBean } from '../declarations/annotated-beans.js';
import { Annotations } from '../declarations/annotations.js';
import { reportFaults } from '../declarations/declaration-error.js';
import type { Handler } from '../exchange/handler-call.js';
import { ControllerMethod } from './controller-method.js';
import { isAdvice, isController } from './controllers.js';

/** Handlers by the prototype of the class that each handles. */
type Table = Map<unknown, ControllerMethod>;

interface Match {
  readonly handler: Handler;
  /** The error that it takes: the one that was thrown, or one of its causes. */
  readonly error: unknown;
  /** Whether the handler is declared for every `Error`. */
  readonly isCatchAll: boolean;
}

const MAX_CAUSES = 8;

/** The `@ExceptionHandler` methods of controllers and of advice beans. */
export class ExceptionHandlers {
  readonly #local = new Map<string, Table>();
  /** One table for the advice beans of each `@Order`. */
  readonly #global = new Map<number, Table>();

  /** `beans` are sorted by `@Order`. */
  constructor(setup: Setup, beans: readonly AnnotatedBean[], planner: ArgumentPlanner) {
    for (const bean of beans) {
      if (!isAdvice(bean) && !isController(bean)) continue;
      const table = readTable(setup, bean, planner);
      this.#local.set(bean.info.name, table);
      const rank = rankOf(bean.info);
      if (isAdvice(bean)) this.#global.set(rank, new Map([...table, ...(this.#global.get(rank) ?? [])]));
    }
  }

  /** The handler for the nearest class of an error, or else of one of its causes. */
  find(thrown: unknown, beanName: string): Match | undefined {
    const errors = [thrown];
    for (const error of errors) {
      if (error instanceof Error && error.cause && errors.length <= MAX_CAUSES) errors.push(error.cause);
    }
    for (const table of [this.#local.get(beanName), ...this.#global.values()]) {
      for (const error of errors) {
        for (let link: unknown = error; link !== null && link !== undefined; link = Object.getPrototypeOf(link)) {
          const handler = table?.get(link);
          if (handler) return { handler, error, isCatchAll: link === Error.prototype || link === Object.prototype };
        }
      }
    }
    return undefined;
  }
}

function readTable(setup: Setup, bean: AnnotatedBean, planner: ArgumentPlanner): Table {
  const table: Table = new Map();
  const add = (method: MethodInfo, place: string): void => {
    const declared = declarationsOf(method).map((each) => Annotations.exceptionHandler.allOn(each));
    for (const { types, args } of declared.find((list) => list.length > 0) ?? []) {
      const parameters = parametersOf(method, args);
      const errorAt = parameters.findIndex(
        (parameter) => !planner.hasSource(parameter) && couldBeError(parameter, types),
      );
      const handler = new ControllerMethod(setup, bean, method, { place, parameters, patterns: [], errorAt }, planner);
      const emitted = parameters[errorAt]?.type;
      for (const type of types.length > 0 ? types : [isErrorClass(emitted) && emitted]) {
        if (typeof type !== 'function') {
          const remedy = 'Write @ExceptionHandler(SomeError). A class is undefined when two modules import each other.';
          throw invalidBean('The class of the errors that it handles is not known.', remedy);
        }
        const rival = table.get(type.prototype);
        if (rival) throw invalidBean(`${rival.place} handles ${type.name} too.`, 'Keep one of them.');
        table.set(type.prototype, handler);
      }
    }
  };
  for (const method of bean.class.methods) {
    const place = `${bean.info.place}.${method.name}()`;
    reportFaults(setup, place, () => add(method, place));
  }
  return table;
}

function couldBeError({ type }: ParameterInfo, handled: readonly unknown[]): boolean {
  return type === undefined || type === Object || type === Function || isErrorClass(type) || handled.includes(type);
}

function isErrorClass(type: unknown): type is Class<Error> {
  return type === Error || (type as Class | undefined)?.prototype instanceof Error;
}
