export const PROMETHEUS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** Upper bounds in seconds. They are the same in every process, so that histograms can be summed. */
const BOUNDS = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];

export type Labels = Readonly<Record<string, string | number>>;

/** One line of the text format: `name{label="value"} 1`. */
export function sample(name: string, labels: Labels, value: number): string {
  const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escapeLabel(String(text))}"`);
  return pairs.length === 0 ? `${name} ${value}` : `${name}{${pairs.join(',')}} ${value}`;
}

/** A metric's heading and its samples. The text ends with a line break, so several can be joined as they are. */
export function metric(
  name: string,
  type: 'counter' | 'histogram' | 'summary',
  help: string,
  samples: readonly string[],
): string {
  return [`# HELP ${name} ${escapeHelp(help)}`, `# TYPE ${name} ${type}`, ...samples, ''].join('\n');
}

/** One series of a histogram of durations. */
export class DurationBuckets {
  /** The last one counts what is above every bound. */
  readonly #counts = new Float64Array(BOUNDS.length + 1);
  #sum = 0;

  observe(seconds: number): void {
    let index = 0;
    while (seconds > (BOUNDS[index] ?? Infinity)) index++;
    this.#counts[index] = (this.#counts[index] ?? 0) + 1;
    this.#sum += seconds;
  }

  /** Its `_bucket`, `_sum` and `_count` lines. */
  samples(name: string, labels: Labels): string[] {
    let total = 0;
    const buckets = Array.from(this.#counts, (count, index) => {
      total += count;
      return sample(`${name}_bucket`, { ...labels, le: BOUNDS[index] ?? '+Inf' }, total);
    });
    return [...buckets, sample(`${name}_sum`, labels, this.#sum), sample(`${name}_count`, labels, total)];
  }
}

function escapeHelp(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
}

function escapeLabel(text: string): string {
  return escapeHelp(text).replaceAll('"', '\\"');
}
