import { isAbort } from '../../../internal/aborts.js';
import type { MethodCaller } from '../discovery/marked-methods.js';
import type { Logger } from '../logging/logger-bean.js';
import type { Schedule, ScheduledMethod } from './scheduled.js';

/** What a job needs of its context. */
export interface JobHost {
  readonly requests: { run<T>(work: () => T, id: string): T };
  readonly call: MethodCaller;
  logger(): Logger;
}

/** Timers do not follow the wall clock when it is set or the machine sleeps, so a cron job looks at it this often. */
const CLOCK_CHECK_MS = 60_000;

/** Runs one `@Scheduled` method on its schedules, and never twice at once. */
export class Job {
  readonly place: string;
  readonly #method: ScheduledMethod;
  readonly #host: JobHost;
  readonly #timers = new Map<Schedule, NodeJS.Timeout>();
  #current: { readonly controller: AbortController; readonly ended: Promise<void> } | undefined;
  #isStopped = false;

  constructor(method: ScheduledMethod, host: JobHost) {
    this.place = method.place;
    this.#method = method;
    this.#host = host;
  }

  start(): void {
    for (const schedule of this.#method.schedules) void this.#follow(schedule);
  }

  /** Starts no more runs, aborts the signal of the run under way, and waits for that run. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#current?.controller.abort(new DOMException('The context is closing.', 'AbortError'));
    await this.#current?.ended;
  }

  async #follow(schedule: Schedule): Promise<void> {
    const { initialDelay, every, nextAfter } = schedule;
    // Once the job has stopped, a pause never ends, and so neither loop goes on.
    const pause = (delay: number): Promise<void> =>
      new Promise((resolve) => {
        if (!this.#isStopped) this.#timers.set(schedule, setTimeout(resolve, delay));
      });
    await pause(initialDelay);
    if (nextAfter) {
      // The times that pass during a run are left out. A clock that is set back repeats none.
      for (let due = nextAfter(Date.now()); due !== undefined; due = nextAfter(Math.max(due, Date.now()))) {
        do await pause(Math.min(Math.max(due - Date.now(), 0), CLOCK_CHECK_MS));
        while (Date.now() < due);
        await this.#run();
      }
      return;
    }
    for (;;) {
      await this.#run();
      await pause(every!);
    }
  }

  /** If another schedule has a run under way, that run counts for this one too. */
  async #run(): Promise<void> {
    if (this.#current) return this.#current.ended;
    // Each run has its own signal, so that the listeners which runs leave on it do not pile up.
    const controller = new AbortController();
    // The method starts a tick later, so that `stop` finds the run even if the method itself closes the context.
    const ended = Promise.resolve().then(() =>
      this.#host.requests.run(() => this.#call(controller.signal), crypto.randomUUID()),
    );
    this.#current = { controller, ended };
    await ended;
    this.#current = undefined;
  }

  async #call(signal: AbortSignal): Promise<void> {
    try {
      await this.#host.call(this.#method, signal);
    } catch (err) {
      const level = signal.aborted && isAbort(err) ? 'debug' : 'error';
      this.#host.logger()[level]({ err, job: this.place }, `The job ${this.place} failed`);
    }
  }
}
