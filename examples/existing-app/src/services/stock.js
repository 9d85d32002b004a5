export function createStock(counts) {
  const countOf = (item) => counts.get(item) ?? 0;

  async function take(item, count) {
    const left = countOf(item) - count;
    if (left < 0) throw new RangeError(`There is not enough ${item}.`);
    counts.set(item, left);
    return left;
  }

  return { countOf, take };
}
