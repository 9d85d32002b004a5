export class Stock {
  #counts = new Map([['tea', 5]]);

  async take(item, count) {
    const left = this.countOf(item) - count;
    if (left < 0) throw new RangeError(`There is not enough ${item}.`);
    this.#counts.set(item, left);
    return left;
  }

  countOf(item) {
    return this.#counts.get(item) ?? 0;
  }
}
