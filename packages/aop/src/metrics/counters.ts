import { getOrCreate } from '../../../internal/memoize.js';
import { metric, sample } from '../../../internal/prometheus.js';

/** One series of a Prometheus counter. */
export interface Counter {
  readonly value: number;
  increment(by?: number): void;
}

/** A reserved name: `Timings` writes this counter itself. */
export const ERRORS = 'mini_method_errors_total';
const METRIC_NAME = /^[a-zA-Z_]\w*_total$/;
const LABEL_NAME = /^(?!__)[a-zA-Z_]\w*$/;

class Series implements Counter {
  value = 0;
  readonly labels: Readonly<Record<string, string>>;

  constructor(labels: Readonly<Record<string, string>>) {
    this.labels = labels;
  }

  increment(by = 1): void {
    if (!(by >= 0 && by < Infinity)) throw new RangeError(`A counter only goes up, so it cannot be given ${by}.`);
    this.value += by;
  }
}

/** Counters by name and labels. */
export class Counters {
  readonly #metrics = new Map<string, { help: string; series: Map<string, Series> }>();

  get(name: string, help: string, labels: Readonly<Record<string, string>>): Counter {
    if (!METRIC_NAME.test(name) || name === ERRORS) {
      throw new TypeError(`"${name}" cannot name a counter. Use letters, digits and _, and end with _total.`);
    }
    const pairs = Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));
    const wrong = pairs.find(([label]) => !LABEL_NAME.test(label));
    if (wrong) throw new TypeError(`"${wrong[0]}" cannot name a label of ${name}. Use letters, digits and _.`);

    const { series } = getOrCreate(this.#metrics, name, () => ({ help, series: new Map() }));
    return getOrCreate(series, JSON.stringify(pairs), () => new Series({ ...labels }));
  }

  /** Sets every counter to zero. None is removed, since callers hold references to them. */
  reset(): void {
    for (const { series } of this.#metrics.values()) for (const each of series.values()) each.value = 0;
  }

  prometheus(): string {
    return Array.from(this.#metrics, ([name, { help, series }]) => {
      const samples = Array.from(series.values(), ({ labels, value }) => sample(name, labels, value));
      return metric(name, 'counter', help, samples);
    }).join('');
  }
}
