const SMALLEST_MS = 1e-5;
const LOG_GROWTH = Math.log(1.04);
/** Enough to reach from 10 nanoseconds to more than two hours. */
const BUCKETS = 700;

/** Durations in buckets that grow by 4%, so that a percentile is within 2% and the memory is fixed. */
export class Histogram {
  count = 0;
  total = 0;
  max = 0;
  #min = Infinity;
  readonly #buckets = new Float64Array(BUCKETS);

  add(milliseconds: number): void {
    const bucket = Math.floor(Math.log(milliseconds / SMALLEST_MS) / LOG_GROWTH);
    this.#buckets[Math.max(0, Math.min(BUCKETS - 1, bucket))]!++;
    this.count++;
    this.total += milliseconds;
    if (milliseconds > this.max) this.max = milliseconds;
    if (milliseconds < this.#min) this.#min = milliseconds;
  }

  quantile(fraction: number): number {
    let remaining = Math.ceil(fraction * this.count);
    const bucket = this.#buckets.findIndex((count) => {
      remaining -= count;
      return remaining <= 0;
    });
    if (bucket === BUCKETS - 1) return this.max;
    return Math.min(this.max, Math.max(this.#min, SMALLEST_MS * Math.exp((bucket + 0.5) * LOG_GROWTH)));
  }
}
