import { AsyncStore } from '../../../internal/async-store.js';
import type { Advice, AdviceFunction } from './aspect.js';
import type { Link } from './join-point.js';
import { isPlainPromise } from './promises.js';

const MAX_DEPTH = 25;

/** One run of a piece of advice. */
interface AdviceRun {
  readonly depth: number;
  readonly parent: AdviceRun | undefined;
  /** The turn of the event loop in which the advice ended, or `Infinity` while it runs. */
  endedInTurn: number;
}

/** Captured at load, since a test's fake timers would stop turns from being counted. */
const { setImmediate } = globalThis;
let turn = 0;
let isCounting = false;

/**
 * Stops advice that endlessly calls a method which it advises. Async recursion never overflows the stack, so the depth
 * is kept in the async context. `proceed` does not add to the depth, so a recursive method is not affected.
 */
export class RecursionGuard {
  readonly #runs = new AsyncStore<AdviceRun>();

  /** Resets the depth for a call from advice that ended in an earlier turn, as from a timer that the advice set. */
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
        // Synchronous around advice may return the method's own promise, which must not be replaced.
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

/** Gives the number of the current turn of the event loop, and schedules its increment. */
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
