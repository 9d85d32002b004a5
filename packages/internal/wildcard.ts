/**
 * Matches a sequence against a pattern in which `gap` stands for any number of items. Only the latest gap is ever
 * retried, so the time is at most the product of the two lengths, where a regular expression can take exponential time.
 */
export function matchesSequence<P, I>(
  pattern: ArrayLike<P | string>,
  gap: string,
  items: ArrayLike<I>,
  matchesItem: (part: P, item: I) => boolean,
): boolean {
  let at = 0;
  let lastGap = -1;
  let gapEnd = 0;
  for (let index = 0; index < items.length;) {
    if (pattern[at] === gap) {
      lastGap = at++;
      gapEnd = index;
    } else if (at < pattern.length && matchesItem(pattern[at] as P, items[index]!)) {
      at++;
      index++;
    } else if (lastGap === -1) {
      return false;
    } else {
      at = lastGap + 1;
      index = ++gapEnd;
    }
  }
  while (pattern[at] === gap) at++;
  return at === pattern.length;
}
