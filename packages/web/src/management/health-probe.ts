import type { Logger } from '@mini/core';
import { endsWithin } from '../../../internal/timers.js';
import type { HealthCheck } from './health-check.js';

type HealthStatus = 'UP' | 'DOWN';

const TIMEOUT_MS = 2000;

/** Runs one health check within its time limit. Why it failed goes to the log, once for each outage. */
export class HealthProbe {
  readonly name: string;
  readonly #bean: () => HealthCheck;
  readonly #logger: Logger;
  #running: Promise<HealthStatus> | undefined;
  #isDown = false;

  constructor(name: string, bean: () => HealthCheck, logger: Logger) {
    this.name = name;
    this.#bean = bean;
    this.#logger = logger;
  }

  /** Callers that overlap share one run, so that many of them do not add to a slow database's load. */
  status(): Promise<HealthStatus> {
    this.#running ??= this.#run().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async #run(): Promise<HealthStatus> {
    const { name } = this;
    try {
      await this.#checkInTime();
    } catch (err) {
      if (!this.#isDown) this.#logger.warn({ err, check: name }, `The health check "${name}" failed`);
      this.#isDown = true;
      return 'DOWN';
    }
    if (this.#isDown) this.#logger.info({ check: name }, `The health check "${name}" passes again`);
    this.#isDown = false;
    return 'UP';
  }

  async #checkInTime(): Promise<void> {
    const controller = new AbortController();
    // The check starts after the timer, so that its synchronous part counts too.
    const result = Promise.resolve().then(() => this.#bean().check(controller.signal));
    // A check that hangs must not keep the process alive once the servers have closed.
    if (await endsWithin(result, TIMEOUT_MS, { ref: false })) return refuseBadNews(await result);
    const error = new Error(`It took more than ${TIMEOUT_MS} ms.`);
    controller.abort(error);
    throw error;
  }
}

/** A check may say that it is unwell without throwing: as Spring's do, or by handing on what `fetch` gave. */
function refuseBadNews(result: unknown): void {
  if (result === false) throw new Error('It returned false.');
  const { ok, status } = Object(result) as { ok?: unknown; status?: unknown };
  if (ok === false) throw new Error('It returned a result that is not ok.');
  if (typeof status === 'string' && ['DOWN', 'OUT_OF_SERVICE'].includes(status.toUpperCase()))
    throw new Error(`It returned the status ${status}.`);
}
