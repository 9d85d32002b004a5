import { defineAnnotation } from '@mini/core';
import { currentSignal } from '../../cancellation/current-signal.js';
import { WaitingCalls } from '../../cancellation/waiting-calls.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { warningOnce } from '../../kinds/warning-once.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { DeadlockDetector } from './deadlock-detector.js';
import { Limiter } from './limiter.js';

/** The options of `@ConcurrencyLimit`. */
export interface ConcurrencyLimitOptions {
  /** How many calls may run at once. */
  readonly concurrency: number;
  /** How many more may wait for their turn. Default: 1,000. */
  readonly queue?: number;
  /** Accepts a method that is not declared `async`, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/**
 * Lets only so many calls of a method run at once. Others wait in the order in which they came, and those that find the
 * queue full get a `LimitExceededError`. On a class, each method has a limit of its own.
 *
 * @example
 * class Reports {
 *   @ConcurrencyLimit({ concurrency: 4, queue: 100 })
 *   async render(id: number) {}
 * }
 */
export const ConcurrencyLimit = defineAnnotation<ConcurrencyLimitOptions>('mini.aop.ConcurrencyLimit');

/** A call was refused, since its method is at its concurrency limit and the queue is full or cannot move. */
export class LimitExceededError extends Error {
  override readonly name = 'LimitExceededError';
  readonly code = 'LIMIT_EXCEEDED';
}

const REMEDY = 'Move the recursion into a method that has no limit.';

export const limit: AspectKind<{ concurrency: number; queue: number }> = {
  name: 'limit',
  decorator: ConcurrencyLimit,
  needsAsync: true,
  rank: 500,
  options: {
    concurrency: {
      type: Number,
      required: true,
      test: (count) => Number.isInteger(count) && count >= 1,
      expected: 'a whole number, 1 or more',
    },
    queue: {
      type: Number,
      default: 1000,
      test: (count) => Number.isInteger(count) && count >= 0,
      expected: 'a whole number, 0 or more',
    },
  },
  create({ setup }) {
    const waiting = new WaitingCalls();
    return {
      advise({ signature, options: { concurrency, queue } }) {
        const limiter = new Limiter(concurrency, queue);
        const refusals = counterOf(setup, 'refusals', { signature, reason: 'limit-exceeded' });
        const refusal = (reason: string): Error => {
          refusals.increment();
          return new LimitExceededError(`${signature} was refused, ${reason}`);
        };
        const warn = warningOnce(setup, signature);
        const deadlocks = new DeadlockDetector(concurrency, () =>
          warn(`Every running call of ${signature} has called it again, a deadlock if they await that. ${REMEDY}`),
        );

        /** Waits for a permit. A call leaves the queue when a timeout around it expires, or the context closes. */
        const waitForPermit = (): Promise<void> =>
          new Promise((resolve, reject) => {
            const stopWaiting = (): void => {
              forget();
              forgetSelfCall?.();
            };
            const giveUp = (reason: unknown): void => {
              leave();
              stopWaiting();
              reject(reason);
            };
            const forget = waiting.add(signature, giveUp, currentSignal());
            const leave = limiter.enqueue(() => {
              stopWaiting();
              resolve();
            });
            const forgetSelfCall = deadlocks.enqueue(() =>
              giveUp(refusal(`since it calls itself and all of its running calls wait for that. ${REMEDY}`)),
            );
          });

        return async (call) => {
          if (!limiter.tryAcquire()) {
            if (!limiter.hasRoom) throw refusal(`with ${concurrency} running and ${queue} waiting already.`);
            // The call resumes from its own `await`, and so keeps its caller's request and transaction.
            await waitForPermit();
          }
          try {
            return await deadlocks.hold(call.proceed);
          } finally {
            limiter.release();
          }
        };
      },
      closed: () => waiting.close(),
    };
  },
};
