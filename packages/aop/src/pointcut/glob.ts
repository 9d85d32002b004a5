import { matchesSequence } from '../../../internal/wildcard.js';

const MAX_ALTERNATIVES = 256;

/** Expands `{a,b}` into separate globs. It gives `undefined` if there would be too many. */
export function expandBraces(glob: string): string[] | undefined {
  const done: string[] = [];
  const waiting = [glob];
  for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
    const [braces, choices = ''] = /\{([^{}]*)\}/.exec(next) ?? [];
    if (!braces) done.push(next);
    else for (const choice of choices.split(',')) waiting.push(next.replace(braces, () => choice));
    if (done.length + waiting.length > MAX_ALTERNATIVES) return undefined;
  }
  return done;
}

/**
 * Supports `**`, `*`, `?` and `[a-z]`. Glob libraries use regular expressions, which `*a*a*a…` can make exponential.
 */
export function matchesGlob(glob: string, path: string): boolean {
  return matchesSequence(glob.split('/'), '**', path.split('/'), (part: string, name) =>
    matchesSequence(part.match(/\[[^\][]+\]|[^]/g) ?? [], '*', name, matchesCharacter),
  );
}

function matchesCharacter(token: string, character: string): boolean {
  if (token.length === 1) return token === '?' || token === character;
  const isNegated = token[1] === '!' || token[1] === '^';
  const ranges = token.slice(isNegated ? 2 : 1, -1).match(/[^]-[^]|[^]/g) ?? [];
  return ranges.some((range) => range.charAt(0) <= character && character <= range.slice(-1)) !== isNegated;
}
