import { conversionTo } from '@mini/core';
import { MAX_DELAY } from '../../../../internal/timers.js';

/** How the pauses between attempts grow, in milliseconds. */
export interface Backoff {
  readonly delay: number;
  readonly multiplier: number;
  readonly maxDelay: number;
  /** A fraction of the pause from 0 to 1, `true` (0.5), `false` (0), or a duration. */
  readonly jitter: string;
}

const JITTER_WORDS = new Map(Object.entries({ true: 0.5, false: 0 }));

/** Gives a function from a pause to its maximum jitter, or `undefined` if the text is not a valid jitter. */
export function parseJitter(text: string): ((pause: number) => number) | undefined {
  const share = JITTER_WORDS.get(text) ?? Number(text);
  if (share >= 0 && share <= 1) return (pause) => pause * share;
  const duration = conversionTo('duration')?.parse(text);
  return typeof duration === 'number' ? () => duration : undefined;
}

/** The pause after a failed attempt, counting attempts from 1. */
export function pauseAfter(attempt: number, { delay, multiplier, maxDelay, jitter }: Backoff): number {
  const longest = Math.min(maxDelay, MAX_DELAY);
  const pause = delay === 0 ? 0 : Math.min(delay * multiplier ** (attempt - 1), longest);
  const spread = parseJitter(jitter)?.(pause) ?? 0;
  // Clamp the range rather than the result, so that callers at `maxDelay` do not all retry at the same moment.
  const [low, high] = [Math.max(pause - spread, 0), Math.min(pause + spread, longest)];
  return Math.round(low + Math.random() * (high - low));
}

/** Ends early if one of the signals is aborted. */
export function sleep(milliseconds: number, signals: readonly AbortSignal[]): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, milliseconds);
    for (const signal of signals) signal.addEventListener('abort', wake);
    function wake(): void {
      clearTimeout(timer);
      for (const signal of signals) signal.removeEventListener('abort', wake);
      resolve();
    }
  });
}
