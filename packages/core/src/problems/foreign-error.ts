import { inspect } from 'node:util';
import { messageOf, ProblemError, StartupError, type Problem } from './problem.js';

/** The problems in whatever a user's code threw. Its text may quote a password, so it passes through `mask`. */
export function problemsIn(thrown: unknown, context: Problem, mask: (text: string) => string): readonly Problem[] {
  if (thrown instanceof ProblemError) return [thrown.problem];
  if (thrown instanceof StartupError) return thrown.problems;
  return [{ ...context, message: `${context.message}: ${mask(messageOf(thrown))}`, cause: masked(thrown, mask) }];
}

/** What was thrown, or where printing that would show a secret, an error that prints the same without it. */
export function masked(thrown: unknown, mask: (text: string) => string): unknown {
  const printed = inspect(thrown);
  return mask(printed) === printed
    ? thrown
    : Object.assign(new Error(mask(messageOf(thrown))), { stack: mask(printed) });
}
