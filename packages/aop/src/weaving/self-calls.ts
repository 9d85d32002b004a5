import type { MethodInfo, Problem } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { sourceOf, sourceTokens } from '../../../internal/source-tokens.js';
import type { Match } from '../chain/aspect.js';
import type { Chain } from '../chain/chain.js';
import { inEffect } from '../chain/nesting.js';
import { beneathPrototypeAdvice } from './prototype.js';

/**
 * Warns of each `this.method()` call that bypasses the proxy and so skips a ranked aspect, such as a transaction or a
 * cache. There is no warning if the calling method has that aspect too.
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

/** Whether the caller has the skipped aspect. A repeatable kind needs the same pointcut, since options may differ. */
function covers({ advice: own }: Match, { advice: skipped }: Match): boolean {
  if (skipped.aspectKind?.repeatable) return own === skipped && typeof own.pointcut !== 'function';
  return own.aspectKind === skipped.aspectKind;
}

function callsOnThis({ implementation }: MethodInfo, name: string): boolean {
  if (!sourceOf(implementation).includes(name)) return false;
  const words = Array.from(sourceTokens(implementation), ({ value }) => value);
  return words.some((_, at) => ['this', '.', name, '('].every((word, offset) => words[at + offset] === word));
}
