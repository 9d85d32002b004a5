import { Repository } from '@mini/core';

@Repository()
export class Stock {
  readonly #counts = new Map([['tea', 5]]);

  /** Gives how many are left. */
  take(item: string, count: number): number {
    const left = (this.#counts.get(item) ?? 0) - count;
    if (left < 0) throw new Error(`Not enough ${item}`);
    this.#counts.set(item, left);
    return left;
  }
}
