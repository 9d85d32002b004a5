import { defineAnnotation } from '@mini/core';
import { MAX_DELAY } from '../../../../internal/timers.js';
import { TimedCall } from '../../cancellation/current-signal.js';
import { setDeadline } from '../../cancellation/deadline.js';
import { WaitingCalls } from '../../cancellation/waiting-calls.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { warningOnce } from '../../kinds/warning-once.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { awaitWatched } from '../../transactions/transaction-context.js';
import { TransactionWatch } from '../../transactions/transaction-watch.js';

/** The options of `@Timeout`. */
export interface TimeoutOptions {
  /** How long a call may take, in milliseconds or as text such as `'2s'`. */
  readonly after: number | string;
  /** Accepts a method that is not declared `async`, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/**
 * Rejects a call that takes too long with a `CallTimeoutError`, and aborts its `currentSignal()`. Nothing that the call
 * wrote in a transaction is committed. On a class, it covers each method.
 *
 * @example
 * class Rates {
 *   @Timeout({ after: '2s' })
 *   async latest() {
 *     return (await fetch(this.url, { signal: currentSignal() })).json();
 *   }
 * }
 */
export const Timeout = defineAnnotation<TimeoutOptions>('mini.aop.Timeout');

/** A call took longer than its timeout allows. */
export class CallTimeoutError extends Error {
  override readonly name = 'CallTimeoutError';
  readonly code = 'CALL_TIMEOUT';
}

/** A call that still runs this long after its timeout gets a warning. */
const OVERRUN_WARNING_MS = 1000;

export const timeout: AspectKind<{ after: number }> = {
  name: 'timeout',
  decorator: Timeout,
  needsAsync: true,
  rank: 700,
  options: {
    after: {
      type: 'duration',
      required: true,
      test: (after) => after > 0 && after <= MAX_DELAY,
      expected: 'a duration above 0 and up to 24d, such as 250ms or 30s',
    },
  },
  create({ setup }) {
    const waiting = new WaitingCalls();
    return {
      advise({ signature, options: { after } }) {
        const timeouts = counterOf(setup, 'timeouts', { signature });
        const warn = warningOnce(setup, signature);
        const overrun =
          `${signature} still runs a second after it timed out, where a concurrency limit around the timeout no longer ` +
          'counts it. Hand currentSignal() to its work.';
        return (call) =>
          new Promise((resolve, reject) => {
            const timed = new TimedCall();
            const watch = new TransactionWatch();
            const abandon = (error: unknown): void => {
              stopWaiting();
              // Abort the transactions before the signal, so that code which reacts to the signal cannot commit.
              watch.abort(error);
              reject(error);
              timed.abort(error);
            };
            let overrunTimer: NodeJS.Timeout | undefined;
            const cancelDeadline = setDeadline(after, () => {
              timeouts.increment();
              overrunTimer = setTimeout(warn, OVERRUN_WARNING_MS, overrun).unref();
              abandon(new CallTimeoutError(`${signature} did not finish within ${after} ms.`));
            });
            const forget = waiting.add(signature, abandon);
            const stopWaiting = (): void => {
              cancelDeadline();
              forget();
            };
            timed
              .run(() => awaitWatched(watch, () => call.proceed()))
              .finally(() => {
                stopWaiting();
                clearTimeout(overrunTimer);
              })
              .then(resolve, reject);
          });
      },
      closed: () => waiting.close(),
    };
  },
};
