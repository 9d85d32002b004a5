import { AsyncLocalStorage } from 'node:async_hooks';
import type { AdviceFunction } from './aspect.js';
import type { Link } from './join-point.js';

const MAX_DEPTH = 25;

/**
 * Stops advice that calls a method which it advises, for ever. Through promises that never overflows the stack, so the
 * depth follows the async context. Going on to the method does not count, so a recursive method is left alone.
 */
export class RecursionGuard {
  readonly #depth = new AsyncLocalStorage<number>();

  entering(advice: AdviceFunction, description: string): AdviceFunction {
    return (call) => {
      const depth = (this.#depth.getStore() ?? 0) + 1;
      if (depth > MAX_DEPTH) {
        throw new Error(
          `${description} keeps calling ${call.signature}, which it advises. ` +
            `Leave that bean out of its pointcut: && !bean(${call.beanName})`,
        );
      }
      return this.#depth.run(depth, advice, call);
    };
  }

  proceeding(inner: Link): Link {
    return (...call) => this.#depth.run((this.#depth.getStore() ?? 1) - 1, inner, ...call);
  }
}
