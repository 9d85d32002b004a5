import type { Link } from './join-point.js';

/** The pieces of a chain that are not advice. */
export interface ChainEnds {
  /** Turns a chain into something that is called as the method is. */
  entry(this: void, first: Link): Function;
  /** Stands before the links that `proceed` leads to. */
  stage(this: void, first: Link): Link;
  /** Looks the method up on each call, so that a spy is seen: on `holder`, or without one on the target. */
  exit(this: void, holder: object | undefined, name: string, usual: Function): Link;
}

export const SHARED_ENDS: ChainEnds = {
  entry: (first) =>
    function (this: unknown, ...args: unknown[]) {
      return first(this, args);
    },
  stage: (first) => first,
  exit: (holder, name) => (target, args) =>
    Reflect.apply(Reflect.get(holder ?? (target as object), name), target, args),
};

/** Does what `SHARED_ENDS` does. Only a number varies: names, and all else that a user wrote, reach it as arguments. */
function sourceFor(arity: number): string {
  const spelledOut = Array.from({ length: arity }, (_, index) => `, args[${index}]`).join('');
  return `'use strict';
return {
  entry: (first) => function (...args) { return first(this, args); },
  stage: (first) => (target, args) => first(target, args),
  exit: (holder, name, usual) => (target, args) => {
    const method = (holder ?? target)[name];
    return method === usual && args.length === ${arity} ? usual.call(target${spelledOut}) : method.apply(target, args);
  },
};`;
}

let copies = 0;

/**
 * Ends for one busy method alone, which is mostly called with `arity` arguments. V8 learns what each piece of code calls, and learns nothing from code that all
 * methods share; given a copy of its own, it inlines the links and the method. Where code generation is forbidden,
 * the shared ends serve.
 */
export function privateEnds(arity: number): ChainEnds {
  try {
    // The number keeps V8 from recognising the source and sharing the code after all.
    // oxlint-disable-next-line typescript/no-implied-eval
    return new Function(`${sourceFor(arity)} // ${copies++}`)() as ChainEnds;
  } catch (error) {
    if (error instanceof EvalError) return SHARED_ENDS;
    throw error;
  }
}
