import { problem, type Fault } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import { conversionTo, TEXT, type Conversion } from '../config/converters.js';
import { convertOrThrow } from '../config/settings.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { markedMethods, type MarkedMethod } from '../discovery/marked-methods.js';
import { defineAnnotation } from '../metadata/annotation.js';
import { ProblemError, type Report } from '../problems/problem.js';

/** The options of `@Scheduled`: either `every` or `cron`. A number is in milliseconds, and text may hold `${key}`. */
export interface ScheduledOptions {
  /** The pause between the end of one run and the start of the next, such as `5m`. The first run is at once. */
  readonly every?: string | number;
  /** Five fields as in a crontab, or six with the second first. `-` switches the job off. */
  readonly cron?: string;
  /** The time zone of `cron`, such as `Europe/Berlin`. Default: the machine's. */
  readonly zone?: string;
  /** How long after start-up the schedule begins. */
  readonly initialDelay?: string | number;
}

/**
 * Runs a bean's method on a schedule, through its aspects. It gets an `AbortSignal` that aborts as closing begins.
 *
 * @example
 * @Scheduled({ cron: '0 6 * * MON-FRI', zone: 'Europe/Berlin' })
 * async sendReport(signal: AbortSignal) {}
 */
export const Scheduled = defineAnnotation<ScheduledOptions>('mini.Scheduled', {
  targets: ['method'],
  options: ['every', 'cron', 'zone', 'initialDelay'],
});

/** One `@Scheduled`, checked and with its placeholders expanded. */
export interface Schedule {
  readonly initialDelay: number;
  readonly every?: number;
  readonly cron?: string;
  readonly zone?: string | undefined;
  /** The first time after this one that `cron` names. */
  readonly nextAfter?: (time: number) => number | undefined;
}

export interface ScheduledMethod extends MarkedMethod {
  /** Empty if the job is switched off. */
  readonly schedules: readonly Schedule[];
}

const MAX_PAUSE = 24 * 86_400_000;
const PAUSE = duration(1, 'a duration above 0 and of at most 24d, such as 30s or 5m');
const DELAY = duration(0, 'a duration of at most 24d, such as 30s or 5m');
const CRON_FORM = 'Give the minute, hour, day, month and weekday, as in "30 6 * * MON-FRI". A second may come first.';

/** Every job. Its schedules are checked even where `scheduling.enabled` switches them off. */
export async function readJobs(
  beans: readonly BeanDefinition[],
  config: Config,
  report: Report,
): Promise<ScheduledMethod[]> {
  const isEnabled = config.settings.get('scheduling.enabled', Boolean) ?? true;
  const jobs: ScheduledMethod[] = [];
  for (const method of markedMethods(beans, Scheduled, report)) {
    const schedules: Schedule[] = [];
    for (const options of Scheduled.allOn(method.member)) {
      try {
        const schedule = await readSchedule(options, method.place, config);
        if (schedule && isEnabled) schedules.push(schedule);
      } catch (error) {
        if (!(error instanceof ProblemError)) throw error;
        report.error(error.problem);
      }
    }
    jobs.push({ ...method, schedules });
  }
  return jobs;
}

/** Throws a `ProblemError` for a bad option, and gives nothing for the cron expression `-`. */
async function readSchedule(options: ScheduledOptions, place: string, config: Config): Promise<Schedule | undefined> {
  const refusal = ({ message, remedy }: Fault): ProblemError =>
    new ProblemError(problem('INVALID_VALUE', place, message, remedy));
  const read = <T>(name: keyof ScheduledOptions, conversion: Conversion): T | undefined => {
    if (options[name] === undefined) return undefined;
    const property = { key: '@Scheduled', raw: String(options[name]), place: `${place}, ${name}` };
    return convertOrThrow(property, conversion, config.sources) as T;
  };
  const initialDelay = read<number>('initialDelay', DELAY) ?? 0;
  const every = read<number>('every', PAUSE);
  const cron = read<string>('cron', TEXT)?.trim();
  const zone = read<string>('zone', TEXT)?.trim() || undefined;
  if (every !== undefined && cron === undefined && zone === undefined) return { initialDelay, every };
  if (every !== undefined || cron === undefined) {
    const message = '@Scheduled needs either "every", or "cron" with an optional "zone".';
    throw refusal({ message, remedy: "Write @Scheduled({ every: '5m' }) or @Scheduled({ cron: '0 6 * * *' })." });
  }
  if (cron === '-') return undefined;
  const parsed = await parseCron(cron, zone);
  if (typeof parsed !== 'function') throw refusal(parsed);
  return { initialDelay, cron, zone, nextAfter: parsed };
}

async function parseCron(text: string, zone: string | undefined): Promise<NonNullable<Schedule['nextAfter']> | Fault> {
  const { Cron } = await import('croner');
  const options = {
    ...(zone && { timezone: zone }),
    // Spring's expressions have a field for the second, and need both the day and the weekday to match.
    domAndDow: text.split(/\s+/).length > 5,
    // Allows Spring's `0/15`.
    sloppyRanges: true,
    // As in a crontab, a list of times such as `30 2,14 * * *` runs once for each on the days when the clocks change.
    fixedTimeRule: 'no-wildcard' as const,
  };
  if (!Cron.validate('* * * * *', options).valid) {
    return { message: `There is no time zone "${zone}".`, remedy: 'Give an IANA name, such as Europe/Berlin or UTC.' };
  }
  const verdict = Cron.validate(text, options);
  // Croner would take text with a colon for the date of a single run.
  if (!verdict.valid || text.includes(':')) {
    const field = !verdict.valid && verdict.field ? ` Its ${verdict.field} cannot be "${verdict.value}".` : '';
    return { message: `"${text}" is not a cron expression.${field}`, remedy: CRON_FORM };
  }
  const cron = new Cron(text, options);
  if (!cron.nextRun()) return { message: `"${text}" names no time that is still to come.`, remedy: CRON_FORM };
  return (time) => cron.nextRun(new Date(time))?.getTime();
}

function duration(lowest: number, expected: string): Conversion {
  return {
    expected,
    parse(text) {
      const value = conversionTo('duration')!.parse(text) as number;
      return value >= lowest && value <= MAX_PAUSE ? value : undefined;
    },
  };
}
