import type { Problem } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { isGeneratorFunction } from '../../../internal/type-checks.js';
import { delaysCall, type Aspect, type Match } from '../chain/aspect.js';
import type { Chain } from '../chain/chain.js';
import type { Candidate } from '../pointcut/match.js';

/** Reports async advice on a method whose caller does not expect a promise. */
export function asyncAdviceProblem(
  { aspect, advice, allowAsync }: Match,
  { signature, method }: Candidate,
): Problem | undefined {
  if (!delaysCall(advice)) return undefined;
  const subject = advice.aspectKind
    ? `The aspect "${aspect.name}" makes a call return a promise`
    : `The ${advice.type} advice ${advice.label} of the aspect "${aspect.name}" is async`;
  const opening = `${subject}, but ${signature}`;
  if (isGeneratorFunction(method.implementation)) {
    const remedy = 'Leave it out of the pointcut, or put the decorator on the other methods in place of the class.';
    return problem('ASYNC_ADVICE', aspect.place, `${opening} is a generator, which cannot wait for it.`, remedy);
  }
  if (method.isAsync || allowAsync) return undefined;
  const remedy =
    'Declare the method async, ' +
    (typeof advice.pointcut === 'function' ? '' : 'narrow the pointcut with execution(async * *(..)), ') +
    (advice.aspectKind ? '' : 'make the advice synchronous, ') +
    'or set allowAsync=true, which makes the method return a promise that every caller must await.';
  return problem('ASYNC_ADVICE', aspect.place, `${opening} is not declared async.`, remedy);
}

/** Warns of each possible guard that a cache or a fallback would answer for, because only that has an `order`. */
export function skippedGuards(matches: readonly Match[], { signature }: Candidate): Problem[] {
  const answering = matches.find(({ advice }) => advice.aspectKind?.answersCalls);
  if (!answering) return [];
  const isFallback = isKind(answering, ['fallback']);
  const guarding = isFallback ? ['before', 'around', 'afterReturning'] : ['before', 'around'];
  const mayGuard = ({ advice }: Match): boolean => !advice.aspectKind && guarding.includes(advice.type);
  const harm = isFallback ? 'is overruled' : 'is skipped';
  return matches
    .slice(matches.indexOf(answering))
    .filter((match) => mayGuard(match) && match.aspect.order === undefined)
    .map(({ aspect }) =>
      problem(
        'INVALID_ASPECT',
        signature,
        `The aspect "${aspect.name}" ${harm} whenever "${answering.aspect.name}" answers a call, since only that has an order.`,
        `Give "${aspect.name}" an order too: a lower one if it must see every call.`,
      ),
    );
}

/** Warns of a fallback that an `order` has put inside a cache. */
export function cachedFallbacks(matches: readonly Match[], { signature }: Candidate): Problem[] {
  const cache = matches.find((match) => isKind(match, ['cache']));
  const fallback = cache && matches.slice(matches.indexOf(cache)).find((match) => isKind(match, ['fallback']));
  if (!fallback) return [];
  const message = `"${cache.aspect.name}" keeps what "${fallback.aspect.name}" answers, since an order puts it outside.`;
  return [
    problem('INVALID_ASPECT', signature, message, `Give "${fallback.aspect.name}" a lower order than the cache.`),
  ];
}

/**
 * Warns of around advice that only its name puts where it can hide a failure. `warned` keeps it to one for an aspect.
 */
export function placedByName(matches: readonly Match[], { signature }: Candidate, warned: Set<Aspect>): Problem[] {
  const unordered = matches.filter(({ aspect }) => aspect.order === undefined);
  const outer = unordered.find((match) => isKind(match, ['retry', 'circuit-breaker', 'transaction']));
  if (!outer) return [];
  return unordered.slice(unordered.indexOf(outer)).flatMap(({ aspect, advice }) => {
    if (advice.aspectKind || advice.type !== 'around' || warned.has(aspect)) return [];
    warned.add(aspect);
    return problem(
      'INVALID_ASPECT',
      signature,
      `Only its name puts the aspect "${aspect.name}" inside "${outer.aspect.name}", which sees no error that its advice catches.`,
      `Set aspect.${aspect.name}.order=1 to put it outside, or aspect.${outer.aspect.name}.order=1 to keep it inside.`,
    );
  });
}

function isKind({ advice }: Match, names: readonly string[]): boolean {
  return advice.aspectKind !== undefined && names.includes(advice.label);
}

/** The reason why advice cannot be attached to an object, or `undefined` if it can. */
export function obstacleTo(
  instance: object,
  chains: ReadonlyMap<string, Chain>,
  isInline: boolean,
): string | undefined {
  if (isInline && !Object.isExtensible(instance))
    return `inline weaving refuses a frozen or sealed bean, and it is ${fixedState(instance)}`;
  if (Object.isFrozen(instance)) return undefined;
  for (const name of chains.keys()) {
    const own = Object.getOwnPropertyDescriptor(instance, name);
    if (own?.writable === false && !own.configurable) return `its own property "${name}" is read-only`;
  }
  return undefined;
}

function fixedState(instance: object): string {
  if (Object.isFrozen(instance)) return 'frozen';
  return Object.isSealed(instance) ? 'sealed' : 'not extensible';
}
