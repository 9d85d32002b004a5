let copies = 0;

/**
 * Compiles a separate copy of `expression` for one method. V8 cannot inline through code that all methods share, but in
 * a separate copy it inlines the advice and the method. Where code generation is forbidden, `shared` is returned, which
 * must behave the same.
 *
 * Never put a user's text, such as a method's name, into `expression`. Pass it as an argument.
 */
export function compilePerMethod<T>(expression: string, shared: T): T {
  try {
    // The counter makes each source unique, or V8 would reuse the compiled code.
    // oxlint-disable-next-line typescript/no-implied-eval
    return new Function(`'use strict'; return ${expression}; // ${copies++}`)() as T;
  } catch (error) {
    if (error instanceof EvalError) return shared;
    throw error;
  }
}
