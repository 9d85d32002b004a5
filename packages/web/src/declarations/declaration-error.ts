import type { Setup } from '@mini/core';
import { unknownOptions } from '../../../internal/options.js';
import { problem, type ProblemCode } from '../../../internal/problems.js';

/** A declaration that cannot work, thrown by code that does not know where the declaration stands. */
export class DeclarationError extends Error {
  readonly code: ProblemCode;
  readonly remedy: string;

  constructor(code: ProblemCode, message: string, remedy: string, cause?: unknown) {
    super(message, { cause });
    this.code = code;
    this.remedy = remedy;
  }
}

/** Reads one declaration. A fault in it joins the start-up report, so that the others are still read. */
export function reportFaults<T>(setup: Setup, place: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DeclarationError)) throw error;
    setup.error(problem(error.code, place, error.message, error.remedy, error.cause));
    return undefined;
  }
}

export function refuseUnknownOptions(code: ProblemCode, options: object, known: readonly string[]): void {
  const [fault] = unknownOptions(options, known);
  if (fault) throw new DeclarationError(code, fault.message, fault.remedy);
}
