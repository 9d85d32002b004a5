import { defineAnnotation, type Setup } from '@mini/core';
import type { IncomingMessage } from 'node:http';
import { MAX_DELAY } from '../../../../internal/timers.js';
import { isObject } from '../../../../internal/type-checks.js';
import { currentSignal } from '../../cancellation/current-signal.js';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import {
  checkChoice,
  ERROR_FILTERS,
  isChosen,
  matchesError,
  type ErrorChoice,
  type ErrorFilter,
} from '../../kinds/error-filter.js';
import { warningOnce } from '../../kinds/warning-once.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { awaitAttempt } from '../../transactions/transaction-context.js';
import { TransactionWatch } from '../../transactions/transaction-watch.js';
import { parseJitter, pauseAfter, sleep, type Backoff } from './backoff.js';
import { CircuitOpenError } from './circuit-breaker.js';
import { watchStreams } from './used-streams.js';

/** What `@Retryable` takes. */
export interface RetryOptions {
  /** How often the method is called at most, the first time included. Default: 3. */
  readonly attempts?: number;
  /** The first pause, in milliseconds or as text such as `'2s'`. Default: 100. */
  readonly delay?: number | string;
  /** Each pause is this many times the one before. Default: 1. */
  readonly multiplier?: number;
  /** No pause is longer than this. */
  readonly maxDelay?: number | string;
  /** Moves each pause at random by up to this much either way: a duration, or a share of it from 0 to 1. `true` is 0.5. */
  readonly jitter?: number | string | boolean;
  /** The errors that are worth another attempt. Classes and names also match an error's `cause`; a function gets the error as it was thrown. Default: all. */
  readonly on?: ErrorFilter | readonly ErrorFilter[];
  /** The errors that are never retried, even if `on` matches them. */
  readonly except?: ErrorFilter | readonly ErrorFilter[];
  /** Lets a method that is not declared `async` be retried, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/**
 * Calls an async method again when it fails. On a class, it covers each method.
 *
 * @example
 * class Rates {
 *   @Retryable({ attempts: 5, delay: '200ms', multiplier: 2, jitter: 0.5, on: 'ECONNRESET' })
 *   async latest() {}
 * }
 */
export const Retryable = defineAnnotation<RetryOptions | undefined>('mini.aop.Retryable');

interface Options extends Backoff, ErrorChoice {
  readonly attempts: number;
}

/** How the platform, Node and axios mark an operation that was cancelled. */
const ABORTS = ['AbortError', 'ABORT_ERR', 'ERR_CANCELED'];

/** The ways in which `on` can name a circuit breaker's refusal. */
const OPEN_CIRCUIT: readonly ErrorFilter[] = ['CIRCUIT_OPEN', 'CircuitOpenError', CircuitOpenError];

const STREAM_IS_USED =
  'is not tried again: its failed attempt may have read from a stream among its arguments, and the next would get only ' +
  'the rest. Pass a Buffer, or open the stream inside the method.';

const WOULD_WRITE_TWICE =
  "is not tried again: its failed attempt may have written in its caller's transaction, and had no savepoint of its " +
  'own to go back to. Either the manager has none, or a stream or another call used the transaction meanwhile. Retry the ' +
  'method that begins the transaction.';

export const retry: AspectKind<Options> = {
  name: 'retry',
  decorator: Retryable,
  needsAsync: true,
  rank: 300,
  options: {
    attempts: {
      type: Number,
      default: 3,
      expected: 'a whole number, 1 or more',
      test: (n) => Number.isInteger(n) && n >= 1,
    },
    delay: { type: 'duration', default: 100 },
    multiplier: { type: Number, default: 1, expected: 'a number, 1 or more', test: (n) => n >= 1 },
    maxDelay: { type: 'duration', default: MAX_DELAY },
    jitter: {
      type: String,
      default: '0',
      expected: 'a duration such as 50ms, or a share of the pause from 0 to 1',
      test: (text) => parseJitter(text) !== undefined,
    },
    on: ERROR_FILTERS,
    except: ERROR_FILTERS,
  },
  create: ({ setup, closing }) => ({
    configure: (options, prefix) => checkChoice(options, prefix, setup),
    advise({ signature, options }) {
      const warn = warningOnce(setup, signature);
      const retries = counterOf(setup, 'retries', { signature });
      return async (call) => {
        const hasReadStream = watchStreams(call.args);
        for (let attempt = 1; ; attempt++) {
          const watch = new TransactionWatch();
          try {
            return await awaitAttempt(watch, () => call.proceed());
          } catch (error) {
            if (attempt >= options.attempts || !isWorthRetrying(error, options, setup)) throw error;
            if (watch.mayHaveCommitted) {
              const message = `${signature} is not tried again: its commit got no answer, and may have been carried out.`;
              setup.logger().warn({ signature, attempt }, message);
              throw error;
            }
            const signals = [closing, ...signalsOf(call.args)];
            if ((await watch.forbidsRepeat(error)) || signals.some(({ aborted }) => aborted)) throw error;
            if (watch.hasLeftWrites || hasReadStream()) {
              warn(`${signature} ${watch.hasLeftWrites ? WOULD_WRITE_TWICE : STREAM_IS_USED}`);
              throw error;
            }

            const pause = pauseAfter(attempt, options);
            const record = { signature, attempt, reason: error instanceof Error ? error.message : undefined };
            setup.logger().debug(record, `${signature} failed, and is tried again in ${pause} ms`);
            if (pause > 0) await sleep(pause, signals);
            if (signals.some(({ aborted }) => aborted) || hasReadStream()) throw error;
            retries.increment();
          }
        }
      };
    },
  }),
};

function isWorthRetrying(error: unknown, options: Options, setup: Setup): boolean {
  const isNamed = (filters: readonly ErrorFilter[]): boolean => filters.some((filter) => options.on.includes(filter));
  // A cancelled call is not retried, unless the abort came from a timeout or `on` names it.
  const isCancelled = matchesError(ABORTS, error) && !matchesError(['TimeoutError', 'CALL_TIMEOUT'], error);
  if (isCancelled && !isNamed(ABORTS)) return false;
  if (matchesError(OPEN_CIRCUIT, error) && !isNamed(OPEN_CIRCUIT)) return false;
  return isChosen(error, options, setup);
}

/** The signals that cancel a retry: an argument, an argument's `signal`, and the signal of an outer timeout. */
function signalsOf(args: readonly unknown[]): AbortSignal[] {
  const candidates = args.map((arg) => (isObject(arg) && 'signal' in arg && !isAwaitingAnswer(arg) ? arg.signal : arg));
  return [...candidates, currentSignal()].filter((candidate) => candidate instanceof AbortSignal);
}

/** Node 24.16 aborts a request's `signal` once its body has been read, although the client is still there. */
function isAwaitingAnswer(request: object): boolean {
  const { readableEnded, socket }: Partial<IncomingMessage> = request;
  return readableEnded === true && socket?.destroyed === false;
}
