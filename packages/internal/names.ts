/** The form in which names that ignore letter case, `-` and `_` are compared, as the framework's keys do. */
export function relax(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

export function lowerFirst(name: string): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

/**
 * Suggests the candidate that is nearest to a mistyped word, for an error message.
 *
 * It gives `Did you mean "x"? `, or the empty text where none is near.
 * A word without a dot is also compared with the last part of each dotted candidate.
 */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const typed = word.toLowerCase();
  const lastPart = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
  let best: string | undefined;
  let limit = Math.min(3, Math.max(1, Math.ceil(lastPart(typed).length / 3)));
  let sameLastPart: string | undefined;
  for (const candidate of candidates) {
    if (candidate === word) continue;
    const name = candidate.toLowerCase();
    if (lastPart(name) === lastPart(typed)) sameLastPart ??= candidate;
    const edits = Math.min(distance(typed, name, limit), distance(typed, lastPart(name), limit));
    if (edits <= limit) [best, limit] = [candidate, edits - 1];
  }
  best ??= sameLastPart;
  return best === undefined ? '' : `Did you mean "${best}"? `;
}

/** Whether a word is one edit from the meant one. Short words never are: `app` is no slip for `aop`. */
export function isSlipFor(word: string, meant: string): boolean {
  return meant.length > 4 && distance(relax(word), relax(meant), 1) === 1;
}

/** Edits between two words, a swap of neighbours counting as one; `Infinity` once past `limit`. */
function distance(a: string, b: string, limit: number): number {
  if (Math.abs(a.length - b.length) > limit) return Infinity;
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, isSwap ? twoAbove[j - 2]! + 1 : Infinity);
    }
    if (row.every((edits) => edits > limit)) return Infinity;
    [twoAbove, above] = [above, row];
  }
  return above[b.length]!;
}

/** The first few names, for a message. */
export function listOf(names: readonly string[]): string {
  return names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');
}
