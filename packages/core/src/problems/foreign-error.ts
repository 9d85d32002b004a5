import { inspect } from 'node:util';
import { messageOf } from '../../../internal/problems.js';
import { ProblemError, StartupError, type Problem } from './problem.js';

/** The problems in whatever a user's code threw. Its text may quote a password, so it passes through `mask`. */
export function problemsIn(thrown: unknown, context: Problem, mask: (text: string) => string): readonly Problem[] {
  if (thrown instanceof ProblemError) {
    const { problem } = thrown;
    return [problem.cause === undefined ? problem : { ...problem, cause: masked(problem.cause, mask) }];
  }
  if (thrown instanceof StartupError) return thrown.problems;
  return [{ ...context, message: `${context.message}: ${mask(messageOf(thrown))}`, cause: masked(thrown, mask) }];
}

/** What was thrown, or where printing that would show a secret, an error that prints the same without it. */
export function masked(thrown: unknown, mask: (text: string) => string): unknown {
  // Node prints an uncaught error five levels deep.
  if (isClean(inspect(thrown, { depth: 5 }), mask)) return thrown;
  const standIn = Object.assign(new Error(mask(messageOf(thrown))), { stack: mask(inspect(thrown)) });
  const { code } = Object(thrown) as { code?: unknown };
  return typeof code === 'string' ? Object.defineProperty(standIn, 'code', { value: code }) : standIn;
}

function isClean(text: string, mask: (text: string) => string): boolean {
  return mask(text) === text;
}
