import { defineAnnotation } from '@mini/core';
import type { AspectKind } from '../../kinds/aspect-kind.js';
import { checkChoice, ERROR_FILTERS, isChosen, type ErrorChoice, type ErrorFilter } from '../../kinds/error-filter.js';
import { counterOf } from '../../metrics/built-in-counters.js';
import { Circuit, type CircuitSettings } from './circuit.js';

/** The options of `@CircuitBreaker`. */
export interface CircuitBreakerOptions {
  /** The share of failures in a full window that opens the circuit. Default: 0.5. */
  readonly failureRate?: number;
  /** How many of the latest calls are judged. Default: 20. */
  readonly window?: number;
  /** How long calls are refused before one is tried, in milliseconds or as text. Default: `'30s'`. */
  readonly openFor?: number | string;
  /** The errors that count as failures. Any other counts as a success. Default: all. */
  readonly on?: ErrorFilter | readonly ErrorFilter[];
  /** The errors that count as successes, even if `on` matches them. */
  readonly except?: ErrorFilter | readonly ErrorFilter[];
  /** Accepts a method that is not declared `async`, which makes it return a promise. */
  readonly allowAsync?: boolean;
}

/**
 * Stops calling a method that keeps failing. Callers get a `CircuitOpenError` at once, until a trial call succeeds.
 * On a class, each method has a circuit of its own.
 *
 * @example
 * class Payments {
 *   @CircuitBreaker({ window: 10, openFor: '1m' })
 *   async charge(cents: number) {}
 * }
 */
export const CircuitBreaker = defineAnnotation<CircuitBreakerOptions | undefined>('mini.aop.CircuitBreaker');

/** A call was refused, since too many of its method's latest calls failed. */
export class CircuitOpenError extends Error {
  override readonly name = 'CircuitOpenError';
  readonly code = 'CIRCUIT_OPEN';
}

export const circuitBreaker: AspectKind<CircuitSettings & ErrorChoice> = {
  name: 'circuit-breaker',
  decorator: CircuitBreaker,
  needsAsync: true,
  rank: 400,
  options: {
    failureRate: {
      type: Number,
      default: 0.5,
      test: (rate) => rate > 0 && rate <= 1,
      expected: 'a number above 0 and up to 1, such as 0.5',
    },
    window: {
      type: Number,
      default: 20,
      test: (calls) => Number.isInteger(calls) && calls >= 1,
      expected: 'a whole number of calls, 1 or more',
    },
    openFor: { type: 'duration', default: 30_000 },
    on: ERROR_FILTERS,
    except: ERROR_FILTERS,
  },
  create: ({ setup }) => ({
    configure: (options, prefix) => checkChoice(options, prefix, setup),
    advise({ signature, options }) {
      const { openFor } = options;
      const circuit = new Circuit(options);
      const refusals = counterOf(setup, 'refusals', { signature, reason: 'circuit-open' });
      const record = (ticket: number, failed: boolean, err?: unknown): void => {
        const change = circuit.record(ticket, failed);
        if (change === 'closed') {
          setup.logger().info({ signature }, `The circuit of ${signature} closed`);
        } else if (change) {
          setup.logger().warn({ signature, err }, `The circuit of ${signature} ${change} for ${openFor} ms`);
        }
      };
      return async (call) => {
        const ticket = circuit.admit();
        if (ticket === undefined) {
          refusals.increment();
          throw new CircuitOpenError(`${signature} was refused, since its circuit is open after too many failures.`);
        }
        let result: unknown;
        try {
          result = await call.proceed();
        } catch (error) {
          let failed = true;
          try {
            failed = isChosen(error, options, setup);
          } finally {
            // Record the outcome even if a predicate throws, or a trial call would never end.
            record(ticket, failed, error);
          }
          throw error;
        }
        record(ticket, false);
        return result;
      };
    },
  }),
};
