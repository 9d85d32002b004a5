export const MASK = '***';

/** Where a secret stands in a text. The end is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The text up to `limit`, with one mask for each run of spans. A span that the limit cuts through is masked too. */
export function maskSpans(text: string, spans: readonly Span[], limit: number): string {
  let result = '';
  let position = 0;
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    if (start >= limit) break;
    if (start > position || result === '') result += text.slice(position, start) + MASK;
    position = Math.max(position, end);
  }
  return result + text.slice(position, Math.max(position, limit));
}

/** Where `pattern`, which must have the `g` flag, next matches, or else the end of the text. */
export function nextMatch(text: string, pattern: RegExp, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}
