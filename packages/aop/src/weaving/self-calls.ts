import type { MethodInfo, Problem } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { sourceOf, sourceTokens } from '../../../internal/source-tokens.js';
import type { Match } from '../chain/aspect.js';
import type { Chain } from '../chain/chain.js';
import { inEffect } from '../chain/nesting.js';
import { beneathPrototypeAdvice } from './prototype.js';

/**
 * A warning for each `this.method()` that a proxy will not see, where that costs the call a transaction, a cache or
 * another aspect that acts. A caller that has the aspect itself is taken to cover the call.
 */
export function skippedSelfCalls(chains: ReadonlyMap<string, Chain>): Problem[] {
  return [...chains].flatMap(([name, { candidate, matches }]) => {
    const acting = inEffect(matches).filter(({ advice }) => advice.aspectKind?.rank !== undefined);
    if (acting.length === 0 || beneathPrototypeAdvice(candidate, matches)) return [];
    return candidate.beanClass.methods.flatMap((caller) => {
      const own = inEffect(chains.get(caller.name)?.matches ?? []);
      const skipped = acting.find((match) => !own.some((each) => covers(each, match)));
      if (!skipped || !callsOnThis(caller, name)) return [];
      const remedy = skipped.advice.aspectKind?.repeatable
        ? `Set aop.weaving=inline, or move ${name}() to another bean.`
        : `Set aop.weaving=inline, move ${name}() to another bean, or give ${caller.name}() the aspect too.`;
      return problem(
        'SELF_CALL',
        `${candidate.className}.${caller.name}`,
        `Its call this.${name}() skips the aspect "${skipped.aspect.name}", since a proxy sees only calls from outside.`,
        remedy,
      );
    });
  });
}

/** The caller's eviction may be of another cache, so a kind that can be repeated covers only by the same pointcut. */
function covers({ advice: own }: Match, { advice: skipped }: Match): boolean {
  if (skipped.aspectKind?.repeatable) return own === skipped && typeof own.pointcut !== 'function';
  return own.aspectKind === skipped.aspectKind;
}

function callsOnThis({ implementation }: MethodInfo, name: string): boolean {
  if (!sourceOf(implementation).includes(name)) return false;
  const words = Array.from(sourceTokens(implementation), ({ value }) => value);
  return words.some((_, at) => ['this', '.', name, '('].every((word, offset) => words[at + offset] === word));
}
