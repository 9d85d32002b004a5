import type { Problem, Setup } from '@mini/core';

/** A declaration that cannot work, thrown by code that does not know where the declaration stands. */
export class DeclarationError extends Error {
  readonly fault: Omit<Problem, 'place'>;

  constructor(fault: Omit<Problem, 'place'>) {
    super(fault.message);
    this.fault = fault;
  }
}

/** Reads one declaration. A fault in it joins the start-up report, so that the others are still read. */
export function checked<T>(setup: Setup, place: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DeclarationError)) throw error;
    setup.error({ ...error.fault, place });
    return undefined;
  }
}
