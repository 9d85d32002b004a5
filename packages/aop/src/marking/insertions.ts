import type { Span } from 'oxc-parser';

/** Text to insert at an offset. It holds no line break, so that no line moves. */
export interface Insertion {
  readonly at: number;
  readonly text: string;
}

/** The changes to one source text. */
export class Insertions {
  readonly #source: string;
  readonly #all: (Insertion & { readonly rank: number })[] = [];
  readonly #blanks: Span[] = [];

  constructor(source: string) {
    this.#source = source;
  }

  insert(at: number, text: string): void {
    this.#all.push({ at, text, rank: this.#all.length });
  }

  /** Of two wraps that share an end, the earlier one goes outside. */
  wrap({ start, end }: Span, before: string, after: string): void {
    this.insert(start, before);
    this.#all.push({ at: end, text: after, rank: -this.#all.length });
  }

  /** Replaces a word with as many spaces. */
  blank(word: Span): void {
    this.#blanks.push(word);
  }

  apply(): { code: string; insertions: readonly Insertion[] } {
    let source = this.#source;
    for (const { start, end } of this.#blanks) source = source.slice(0, start).padEnd(end) + source.slice(end);
    const insertions = this.#all.toSorted((a, b) => a.at - b.at || a.rank - b.rank);
    const parts = insertions.map(({ at, text }, index) => source.slice(insertions[index - 1]?.at ?? 0, at) + text);
    return { code: parts.join('') + source.slice(insertions.at(-1)?.at ?? 0), insertions };
  }
}
