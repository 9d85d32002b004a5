import type { Span } from 'oxc-parser';

/** Text to insert at an offset. It holds no line break, so that no line moves. */
export interface Insertion {
  readonly at: number;
  readonly text: string;
}

/** The changes to one source text. Each stands between comments, by which `withoutMarks` takes it out again. */
export class Insertions {
  readonly #all: (Insertion & { readonly rank: number })[] = [];

  /** Of two texts at one offset, the one with the lower `rank` comes first. By default that is the earlier one. */
  insert(at: number, text: string, rank = this.#all.length): void {
    this.#all.push({ at, text: `/*mini{*/${text}/*}mini*/`, rank });
  }

  /** Of two wraps that share an end, the earlier one goes outside. */
  wrap({ start, end }: Span, before: string, after: string): void {
    this.insert(start, before);
    this.insert(end, after, -this.#all.length);
  }

  commentOut({ start, end }: Span): void {
    this.#all.push({ at: start, text: '/*mini:', rank: 0 }, { at: end, text: ':mini*/', rank: 0 });
  }

  applyTo(source: string): { code: string; insertions: readonly Insertion[] } {
    const insertions = this.#all.toSorted((a, b) => a.at - b.at || a.rank - b.rank);
    const parts = insertions.map(({ at, text }, index) => source.slice(insertions[index - 1]?.at ?? 0, at) + text);
    return { code: parts.join('') + source.slice(insertions.at(-1)?.at ?? 0), insertions };
  }
}
