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

/** After this many calls a method counts as hot, and gets glue code compiled for it alone. */
const HOT_CALL_COUNT = 1000;
const MAX_DIRECT_ARGUMENTS = 8;

/** The advice on one method of one bean, as a single function. */
export class Chain {
  readonly candidate: Candidate;
  /** All matching advice in order of precedence, including disabled and superseded advice. */
  readonly matches: readonly Match[];
  /** Runs the advice and the method. Call it like the method, with the unwrapped bean as `this`. */
  run: Function;
  /** The first link of the compiled chain, once the method is hot. */
  hotLink: Link | undefined;
  readonly #methodOwner: object | undefined;
  readonly #services: ChainServices;
  #variants: WeakMap<object, Link> | undefined;

  /** `run` looks the method up on `methodOwner`, or else on the object that it is called on. */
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

  /** Like `run`, but looks the method up on another owner, as for a bound method or one that a spy has replaced. */
  runFrom(methodOwner: object, target: unknown, args: readonly unknown[]): unknown {
    this.#variants ??= new WeakMap();
    let first = this.#variants.get(methodOwner);
    if (!first) {
      first = this.#compose(methodOwner, () => SHARED_ENDS);
      this.#variants.set(methodOwner, first);
    }
    return first(target, args);
  }

  /** Discards the composed chain, after one of its aspects was enabled or disabled. */
  reset(): void {
    this.run = this.#cold();
    this.hotLink = undefined;
    this.#variants = undefined;
  }

  /** Composes the chain at the first call, since a bean can be woven before its aspects' beans exist. */
  #cold(): Function {
    let first: Link | undefined;
    let calls = 0;
    return SHARED_ENDS.entry((target, args) => {
      first ??= this.#compose(this.#methodOwner, () => SHARED_ENDS);
      calls++;
      if (calls === HOT_CALL_COUNT) {
        const ends = (): ChainEnds => endsForOneMethod(Math.min(args.length, MAX_DIRECT_ARGUMENTS));
        this.hotLink = this.#compose(this.#methodOwner, ends);
        this.run = ends().entry(this.hotLink);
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
    // Force a promise only for a real async function. A method merely typed `Promise` may return a lazy query.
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
