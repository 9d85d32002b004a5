import type { Setup } from '@mini/core';
import { problem } from '../../../internal/problems.js';

const HEADING = /^# (?:HELP|TYPE) (\S+)/;
/** Captures a sample's name, and the same without the ending that a histogram or a summary adds. */
const SAMPLE = /^(([^\s{#]+?)(?:_bucket|_sum|_count)?)[\s{]/;

/**
 * Takes the texts of several sources, each given with its name. The format allows a metric only once, so the first
 * source that has one keeps it, and it is left out of the others with a warning.
 */
export function withoutRepeats(sources: readonly (readonly [name: string, text: string])[], setup: Setup): string[] {
  const owners = new Map<string, string>();
  return sources.map(([source, text]) => {
    const lines = text.split(/(?<=\n)/);
    const metrics = new Set(lines.flatMap((line) => HEADING.exec(line)?.[1] ?? []));
    const repeated = new Set([...metrics].filter((metric) => owners.has(metric)));
    for (const metric of metrics) {
      const message = `Its metric ${metric} is left out of /metrics, since "${owners.get(metric)}" has one of that name.`;
      if (repeated.has(metric)) setup.warn(problem('INVALID_WEB_BEAN', source, message, 'Rename one of them.'));
      else owners.set(metric, source);
    }
    const metricOf = (line: string): string => {
      const [, name = '', stem = name] = HEADING.exec(line) ?? SAMPLE.exec(line) ?? [];
      return metrics.has(name) ? name : stem;
    };
    return repeated.size === 0 ? text : lines.filter((line) => !repeated.has(metricOf(line))).join('');
  });
}
