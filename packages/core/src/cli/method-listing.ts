import type { InspectSection } from '../extension/extension.js';
import type { Plan } from '../plan/plan.js';
import type { Schedule } from '../scheduling/scheduled.js';

/** The jobs and the listeners, each as a section if there are any. Listeners are in the order in which they run. */
export function methodSections(plan: Plan): InspectSection[] {
  const jobs = plan.jobs.map(({ place, schedules }) => ({ method: place, schedules }));
  const listeners = plan.listeners.map(({ place, events }) => ({
    method: place,
    events: events.map(({ name }) => name),
  }));
  return [
    section('Jobs', jobs, ({ schedules }) => schedules.map(describe).join('; ') || 'off'),
    section('Listeners', listeners, ({ events }) => events.join(', ')),
  ].filter(({ lines }) => lines.length > 0);
}

function section<Row extends { method: string }>(
  title: string,
  rows: Row[],
  detail: (row: Row) => string,
): InspectSection {
  const width = Math.max(...rows.map(({ method }) => method.length));
  const lines = rows.map((row) => `${row.method.padEnd(width)}  ${detail(row)}`);
  return { key: title.toLowerCase(), title, lines, data: rows };
}

function describe({ every, cron, zone, initialDelay }: Schedule): string {
  const times = cron === undefined ? `every ${every} ms` : `cron "${cron}" in ${zone ?? 'local time'}`;
  return initialDelay > 0 ? `${times}, after ${initialDelay} ms` : times;
}
