import { getOrCreate } from '../../../internal/memoize.js';
import { isAsyncFunction } from '../../../internal/type-checks.js';
import type { Candidate } from '../pointcut/match.js';
import { delaysCall, isNotBuiltYet, type AdviceFunction, type Match } from './aspect.js';
import { endsForOneMethod, SHARED_ENDS, type ChainEnds } from './chain-ends.js';
import type { Link } from './join-point.js';
import { alwaysAsync, conditional, link } from './links.js';
import { inEffect } from './nesting.js';
import type { RecursionGuard } from './recursion-guard.js';

export interface ChainServices {
  readonly guard: RecursionGuard;
  readonly logError: (error: unknown, message: string) => void;
}

/** After this many calls, a method is worth code of its own. */
const HOT_CALL_COUNT = 1000;
const MAX_DIRECT_ARGUMENTS = 8;

/** The advice on one method of one bean, as a single function. */
export class Chain {
  readonly candidate: Candidate;
  /** In order of precedence, whether or not they take effect. */
  readonly matches: readonly Match[];
  /** Called as the method is, on the real object. */
  run: Function;
  /** What `run` leads to, once the method has code of its own. */
  busy: Link | undefined;
  readonly #methodOwner: object | undefined;
  readonly #services: ChainServices;
  #variants: WeakMap<object, Link> | undefined;

  /** `run` finds the method on `holder`, or without one on the object that it is called on. */
  constructor(
    candidate: Candidate,
    matches: readonly Match[],
    methodOwner: object | undefined,
    services: ChainServices,
  ) {
    this.candidate = candidate;
    this.matches = matches;
    this.#methodOwner = methodOwner;
    this.#services = services;
    this.run = this.#cold();
  }

  /** Like `run`, for a method that is kept somewhere else. */
  runFrom(methodOwner: object, target: unknown, args: readonly unknown[]): unknown {
    this.#variants ??= new WeakMap();
    const first = getOrCreate(this.#variants, methodOwner, () => this.#compose(methodOwner, () => SHARED_ENDS));
    return first(target, args);
  }

  /** Takes account of an aspect that was switched on or off. */
  reset(): void {
    this.run = this.#cold();
    this.busy = undefined;
    this.#variants = undefined;
  }

  /** Composing waits for a call, since a bean can be woven before the aspects that advise it exist. */
  #cold(): Function {
    let first: Link | undefined;
    let calls = 0;
    return SHARED_ENDS.entry((target, args) => {
      first ??= this.#compose(this.#methodOwner, () => SHARED_ENDS);
      calls++;
      if (calls === HOT_CALL_COUNT) {
        const ends = (): ChainEnds => endsForOneMethod(Math.min(args.length, MAX_DIRECT_ARGUMENTS));
        this.busy = this.#compose(this.#methodOwner, ends);
        this.run = ends().entry(this.busy);
      }
      return first(target, args);
    });
  }

  #compose(methodOwner: object | undefined, ends: () => ChainEnds): Link {
    const { candidate } = this;
    const { guard, logError } = this.#services;
    const matches = inEffect(this.matches);
    const exit = ends().exit(methodOwner, candidate.method.name, candidate.method.implementation);
    let inner = exit;
    // One that only says that it returns a promise may return a lazy query, which must stay one.
    let isAsync = isAsyncFunction(candidate.method.implementation);
    for (const [index, match] of [...matches.entries()].reverse()) {
      const { aspect, advice, verdict, allowAsync } = match;
      const isRepeat = matches
        .slice(0, index)
        .some((outer) => outer.advice.label === advice.label && outer.verdict === true);
      let run = bindAdvice(match, candidate, isRepeat);
      const { type } = advice;
      const description = `The ${type} advice ${advice.label} of the aspect "${aspect.name}"`;
      let rest = type === 'around' && inner !== exit ? ends().stage(inner) : inner;
      if (aspect.mayRecurse) {
        run = guard.wrapAdvice(run, advice, description);
        if (type === 'around') rest = guard.wrapProceed(rest);
      }
      isAsync ||= delaysCall(advice);
      const mayWait = isAsync || allowAsync || candidate.method.isAsync;
      let advised = link(type, run, rest, { candidate, description, mayWait, logError });
      if (aspect.mayRecurse) advised = guard.wrapCall(advised);
      inner = verdict === true ? advised : conditional(verdict, advised, inner);
      if (isAsync) inner = alwaysAsync(inner);
    }
    return inner;
  }
}

function bindAdvice({ aspect, bind }: Match, candidate: Candidate, isRepeat: boolean): AdviceFunction {
  try {
    return bind(isRepeat);
  } catch (cause) {
    if (!isNotBuiltYet(cause)) throw cause;
    throw new Error(
      `${candidate.signature} was called before the aspect "${aspect.name}", which advises it, could be built. ` +
        `Call it later, or leave it out of the pointcut: && !bean(${candidate.beanName})`,
      { cause },
    );
  }
}
