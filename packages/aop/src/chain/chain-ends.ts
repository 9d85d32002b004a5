import { compilePerMethod } from './compile-per-method.js';
import type { Link } from './join-point.js';

/** The glue code of a chain: its entry, the step behind each `proceed`, and the call of the method. */
export interface ChainEnds {
  /** Turns a chain into a function that takes `this` and arguments as the method does. */
  entry(this: void, first: Link): Function;
  /** Wraps the links that `proceed` calls. A copy for each method gives V8 a call site that it can inline. */
  stage(this: void, first: Link): Link;
  /** Calls the method. It is looked up on `methodOwner` or the target each time, so that a test's spy is seen. */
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

/** Compiles glue code for one hot method, specialised for calls with `arity` arguments. */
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
