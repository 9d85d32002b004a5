import { messageOf, problem } from '../../../internal/problems.js';
import { endsWithin } from '../../../internal/timers.js';
import { isThenable } from '../../../internal/type-checks.js';
import { masked } from '../problems/foreign-error.js';
import { ProblemError } from '../problems/problem.js';
import { destroyHooks, type StartedBean } from './lifecycle.js';

export interface ClosingOptions {
  /** How long each hook may take, in milliseconds. */
  readonly timeout: number;
  readonly mask: (text: string) => string;
  /** For a hook that fails after its time is up, when nobody waits for it any more. */
  readonly logFailure: (error: unknown) => void;
}

/** One round of closing, of a context or of a request: every hook runs, and the failures are thrown together. */
export class Closing {
  readonly #failures: { name: string; error: unknown }[] = [];
  readonly #options: ClosingOptions;

  constructor(options: ClosingOptions) {
    this.#options = options;
  }

  /** Runs one hook of the bean or extension called `name`. */
  async attempt(name: string, hook: () => unknown): Promise<void> {
    try {
      const outcome = hook();
      if (isThenable(outcome)) await this.#waitFor(name, Promise.resolve(outcome));
    } catch (error) {
      this.#failures.push({ name, error: masked(error, this.#options.mask) });
    }
  }

  /** Closes from the top of the stack down, including what is pushed meanwhile. */
  async closeAll(stack: StartedBean[]): Promise<void> {
    for (let started = stack.pop(); started; started = stack.pop()) {
      const { bean, target } = started;
      for (const hook of destroyHooks(started)) await this.attempt(bean.name, () => hook.call(target));
    }
  }

  throwFailures(): void {
    if (this.#failures.length === 0) return;
    const errors = this.#failures.map(({ error }) => error);
    const lines = this.#failures.map(({ name, error }) => `\n  ${name}: ${messageOf(error)}`);
    throw new AggregateError(errors, `Closing failed for these beans; the rest are closed.${lines.join('')}`);
  }

  async #waitFor(name: string, work: Promise<unknown>): Promise<void> {
    const { timeout, logFailure } = this.#options;
    if (await endsWithin(work, timeout)) return;
    work.catch(logFailure);
    const message = `${name} was still closing after ${timeout} ms, so closing went on without it.`;
    const remedy = 'Find what it waits for, or raise context.close-timeout.';
    throw new ProblemError(problem('CLOSE_TIMEOUT', name, message, remedy));
  }
}
