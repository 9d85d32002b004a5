import { AsyncStore } from '../../../internal/async-store.js';
import type { Advice, AdviceFunction } from './aspect.js';
import type { Link } from './join-point.js';
import { isPlainPromise } from './promises.js';

const MAX_DEPTH = 25;

/** One run of a piece of advice. */
interface AdviceRun {
  readonly depth: number;
  readonly parent: AdviceRun | undefined;
  /** The turn of the event loop in which it ended. */
  endedInTurn: number;
}

/** A test's fake timers would stop the count. */
const { setImmediate } = globalThis;
let turn = 0;
let isCounting = false;

/**
 * Stops advice that calls a method which it advises, for ever. Through promises that never overflows the stack, so the
 * depth follows the async context. Going on to the method does not count, so a recursive method is left alone.
 */
export class RecursionGuard {
  readonly #runs = new AsyncStore<AdviceRun>();

  /** A call from a timer that some advice left behind starts afresh: nothing waits for it, and the event loop runs. */
  wrapCall(advised: Link): Link {
    return (target, args) => {
      const adviceRun = this.#runs.getStore();
      if (!adviceRun || adviceRun.endedInTurn >= turn) return advised(target, args);
      return this.#runs.run(undefined, () => advised(target, args));
    };
  }

  wrapAdvice(advice: AdviceFunction, { type, isAsync }: Advice, description: string): AdviceFunction {
    return (call) => {
      const parent = this.#runs.getStore();
      const adviceRun = { depth: (parent?.depth ?? 0) + 1, parent, endedInTurn: Infinity };
      if (adviceRun.depth > MAX_DEPTH) {
        throw new Error(
          `${description} keeps calling ${call.signature}, which it advises. ` +
            `Leave that bean out of its pointcut: && !bean(${call.beanName})`,
        );
      }
      countTurn();
      const end = (): void => {
        adviceRun.endedInTurn = countTurn();
      };
      let isPending = false;
      try {
        const outcome = this.#runs.run(adviceRun, () => advice(call));
        // What other around advice returns may be the method's own promise, which must stay as it is.
        if (!isPlainPromise(outcome) || (type === 'around' && !isAsync)) return outcome;
        isPending = true;
        return outcome.finally(end);
      } finally {
        if (!isPending) end();
      }
    };
  }

  wrapProceed(inner: Link): Link {
    return (target, args) => this.#runs.run(this.#runs.getStore()?.parent, () => inner(target, args));
  }
}

/** Gives the number of this turn of the event loop, and sees to it that the next has another. */
function countTurn(): number {
  if (!isCounting) {
    isCounting = true;
    setImmediate(() => {
      isCounting = false;
      turn++;
    });
  }
  return turn;
}
