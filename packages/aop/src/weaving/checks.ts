import type { Problem } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { delaysCall, type Match } from '../chain/aspect.js';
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
  if (String(Reflect.get(method.implementation, Symbol.toStringTag)).endsWith('GeneratorFunction')) {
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

/**
 * Warns of each possible guard that a cache hit would skip, because the cache has an `order` and the guard has none.
 */
export function skippedGuards(matches: readonly Match[], { signature }: Candidate): Problem[] {
  const cache = matches.find(({ advice }) => advice.aspectKind?.answersCalls);
  if (!cache) return [];
  const mayGuard = ({ advice }: Match): boolean => !advice.aspectKind && ['before', 'around'].includes(advice.type);
  return matches
    .slice(matches.indexOf(cache))
    .filter((match) => mayGuard(match) && match.aspect.order === undefined)
    .map(({ aspect }) =>
      problem(
        'INVALID_ASPECT',
        signature,
        `The aspect "${aspect.name}" is skipped whenever "${cache.aspect.name}" answers a call, since only that has an order.`,
        `Give "${aspect.name}" an order too: a lower one if it must see every call.`,
      ),
    );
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
