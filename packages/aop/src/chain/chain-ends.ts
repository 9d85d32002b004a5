import { compilePerMethod } from './compile-per-method.js';
import type { Link } from './join-point.js';

/** The pieces of a chain that are not advice. */
export interface ChainEnds {
  /** Turns a chain into something that is called as the method is. */
  entry(this: void, first: Link): Function;
  /** Stands before the links that `proceed` leads to. */
  stage(this: void, first: Link): Link;
  /** Looks the method up on each call, so that a spy is seen: on `holder`, or without one on the target. */
  exit(this: void, methodOwner: object | undefined, name: string, usual: Function): Link;
}

export const SHARED_ENDS: ChainEnds = {
  entry: (first) =>
    function (this: unknown, ...args: unknown[]) {
      return first(this, args);
    },
  stage: (first) => first,
  exit: (methodOwner, name) => (target, args) =>
    Reflect.apply(Reflect.get(methodOwner ?? (target as object), name), target, args),
};

/** Ends for one busy method, which is mostly called with `arity` arguments. */
export function endsForOneMethod(arity: number): ChainEnds {
  const spelledOut = Array.from({ length: arity }, (_, index) => `args[${index}]`).join();
  const source = `{
  entry: (first) => function (...args) { return first(this, args); },
  stage: (first) => (target, args) => first(target, args),
  exit: (methodOwner, name, usual) => (target, args) => {
    const method = (methodOwner ?? target)[name];
    return method === usual && args.length === ${arity} ? usual.call(target, ${spelledOut}) : method.apply(target, args);
  },
}`;
  return compilePerMethod(source, SHARED_ENDS);
}
