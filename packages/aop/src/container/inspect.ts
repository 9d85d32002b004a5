import type { InspectSection, Setup } from '@mini/core';
import type { Match } from '../chain/aspect.js';
import { inEffect, nest } from '../chain/nesting.js';
import type { Expression } from '../pointcut/expression.js';
import { match } from '../pointcut/match.js';
import { noMatch } from '../pointcut/near-misses.js';
import type { ContextWeaving } from './context-weaving.js';

const IF_ARGUMENTS = ', if the arguments match';

/** Each advised method, with its advice from the outside in. */
export function adviceSection({ planned, unplannedBeans }: ContextWeaving): InspectSection {
  const methods = [...planned.values()].flatMap((chains) =>
    [...chains.values()].map(({ candidate: { beanName, signature }, matches }) => ({
      bean: beanName,
      signature,
      advice: shown(matches).map(({ aspect, advice, verdict }) => ({
        aspect: aspect.name,
        kind: advice.type,
        by: advice.label,
        enabled: aspect.enabled,
        testsArguments: verdict !== true,
      })),
    })),
  );
  const lines = methods.flatMap(({ bean, signature, advice }) => [
    `${signature} (${bean})`,
    ...advice.map(
      ({ aspect, kind, by, enabled, testsArguments }) =>
        `  ${aspect}: ${kind} ${by}${testsArguments ? IF_ARGUMENTS : ''}${enabled ? '' : ' (disabled)'}`,
    ),
  ]);
  return section('advice', 'Advice, outermost first', methods, lines, unplannedBeans);
}

/** The matches that run, in their real order, with each disabled match roughly where it would run. */
function shown(matches: readonly Match[]): Match[] {
  const running = inEffect(matches);
  const all = nest(matches.filter((match) => !match.aspect.enabled || running.includes(match)));
  return all.map((match) => (match.aspect.enabled ? (running.shift() ?? match) : match));
}

/** What an expression would match. */
export function matchSection(expression: Expression, weaving: ContextWeaving, setup: Setup): InspectSection {
  const candidates = weaving.candidates();
  const methods = candidates.flatMap((candidate) => {
    const verdict = match(expression, candidate, (type) => setup.locate(type));
    if (verdict === false) return [];
    return [{ bean: candidate.beanName, signature: candidate.signature, testsArguments: verdict !== true }];
  });
  if (methods.length === 0) setup.warn(noMatch(expression, candidates));
  const lines = methods.map(
    ({ bean, signature, testsArguments }) => `${signature} (${bean})${testsArguments ? IF_ARGUMENTS : ''}`,
  );
  return section('matches', `Methods that match ${expression.text}`, methods, lines, weaving.unplannedBeans);
}

function section(
  key: string,
  title: string,
  methods: unknown[],
  lines: string[],
  unplannedBeans: ContextWeaving['unplannedBeans'],
): InspectSection {
  const matchedWhenBuilt = unplannedBeans.map(({ name }) => name);
  return {
    key,
    title,
    lines: [...lines, ...matchedWhenBuilt.map((name) => `${name}: matched when built`)],
    data: { methods, matchedWhenBuilt },
  };
}
