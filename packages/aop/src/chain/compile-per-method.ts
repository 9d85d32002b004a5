let copies = 0;

/**
 * Evaluates a copy of `expression` for one method alone. V8 learns what each piece of code calls, and learns nothing
 * from code that all methods share; given a copy of its own, it inlines the advice and the method. Where code
 * generation is forbidden, `shared` serves, and must do the same.
 *
 * Names, and all else that a user wrote, reach the copy as arguments and never as text.
 */
export function compilePerMethod<T>(expression: string, shared: T): T {
  try {
    // The number keeps V8 from recognising the source and sharing the code after all.
    // oxlint-disable-next-line typescript/no-implied-eval
    return new Function(`'use strict'; return ${expression}; // ${copies++}`)() as T;
  } catch (error) {
    if (error instanceof EvalError) return shared;
    throw error;
  }
}
