import { ANY_NUMBER } from './syntax.js';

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

export function matchesWord(pattern: string, word: string): boolean {
  return (
    pattern === '*' || pattern === word || (pattern.includes('*') && matchesSequence(pattern, '*', word, Object.is))
  );
}

/** A pattern without a dot matches the last part of the name. */
export function matchesDottedName(parts: readonly string[], name: string): boolean {
  if (parts.length === 1) return matchesWord(parts[0]!, name.slice(name.lastIndexOf('.') + 1));
  // "*..X" means X in any package, and that takes in a class that has none.
  const isLoose = parts[0] === '*' && parts[1] === ANY_NUMBER && !name.includes('.');
  return matchesSequence(isLoose ? parts.slice(1) : parts, ANY_NUMBER, name.split('.'), matchesWord);
}

/** In the signature form, `.*` is any text and every other character is itself. */
export function matchesSignature(pattern: string, signature: string): boolean {
  return matchesSequence(pattern.match(/\.\*|[^]/g)!, '.*', signature, Object.is);
}
