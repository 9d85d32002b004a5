import type { Aspect, Match } from './aspect.js';

/** Sorts aspects outermost first: by `order`, with those that have none last, and then by name. */
export function byPrecedence(a: Aspect, b: Aspect): number {
  if (orderOf(a) !== orderOf(b)) return orderOf(a) < orderOf(b) ? -1 : 1;
  if (a.name === b.name) return 0;
  return a.name < b.name ? -1 : 1;
}

/** Takes matches in order of precedence, and gives those that run, outermost first. */
export function inEffect(matches: readonly Match[]): Match[] {
  const enabled = matches.filter(({ aspect }) => aspect.enabled);
  if (enabled.length < 2) return enabled;
  return nest(enabled.filter((match) => !isSuperseded(match, enabled)));
}

/** Breaks ties in `order` by rank. The matches must already be in order of precedence. */
export function nest(matches: readonly Match[]): Match[] {
  const orders = new Set(matches.map(({ aspect }) => orderOf(aspect)));
  const isAnswered = matches.some(({ advice }) => advice.aspectKind?.answersCalls);
  const nested = [...orders].flatMap((order) => {
    const tied = matches.filter(({ aspect }) => orderOf(aspect) === order);
    const ranked = tied.filter(isRanked).sort((a, b) => rankOf(a) - rankOf(b));
    // With a cache, the unranked aspects go outside, so that a cache hit cannot skip a guard.
    if (isAnswered) return [...tied.filter((match) => !isRanked(match)), ...ranked];
    // Unranked aspects keep their positions, and the ranked ones fill the other positions in rank order.
    return tied.map((match) => (isRanked(match) ? (ranked.shift() ?? match) : match));
  });
  // A transaction or a retry around a deferred call would be over before the method ran.
  const deferring = nested.findIndex(
    ({ aspect, advice }) => advice.aspectKind?.defersCalls && aspect.order === undefined,
  );
  if (deferring < 0) return nested;
  return nested.toSpliced(deferring, 1).toSpliced(nested.findIndex(isRanked), 0, nested[deferring]!);
}

/**
 * If a pointcut and a decorator apply the same kind of aspect to a method, it runs once: at the pointcut's position if
 * that matches every call, and otherwise at the decorator's. The decorator's options override in both cases.
 */
function isSuperseded(match: Match, enabled: readonly Match[]): boolean {
  const { aspectKind } = match.advice;
  if (!aspectKind || aspectKind.repeatable) return false;
  const rivals = enabled.filter(({ advice }) => advice.aspectKind === aspectKind);
  const decorator = rivals.find(({ advice }) => typeof advice.pointcut === 'function');
  if (!decorator) return false;
  const winner = rivals.find((rival) => rival !== decorator && rival.verdict === true) ?? decorator;
  return match !== winner;
}

function orderOf({ order }: Aspect): number {
  return order ?? Infinity;
}

function isRanked({ advice: { aspectKind } }: Match): boolean {
  return aspectKind?.rank !== undefined || aspectKind?.answersCalls === true;
}

function rankOf({ advice }: Match): number {
  return advice.aspectKind?.rank ?? 0;
}
