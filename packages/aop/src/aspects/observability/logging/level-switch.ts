import type { Logger, Setup } from '@mini/core';
import { isNotBuiltYet } from '../../../chain/aspect.js';

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

export type Level = (typeof LEVELS)[number];

/** Decides which calls are logged at the logger's current level, which may change at any time. */
export class LevelSwitch {
  readonly level: Level;
  readonly errorLevel: Level;
  readonly #setup: Setup;
  #logger: Logger | undefined;
  #threshold: number | undefined = NaN;
  #taken: 'all' | 'failures' | 'none' = 'none';

  constructor(setup: Setup, { level, errorLevel }: { level: Level | undefined; errorLevel: Level | undefined }) {
    this.#setup = setup;
    this.level = level ?? 'info';
    this.errorLevel = errorLevel ?? level ?? 'warn';
  }

  get current(): 'all' | 'failures' | 'none' {
    this.#logger ??= loggerIfBuilt(this.#setup);
    const logger = this.#logger;
    if (logger && logger.levelVal !== this.#threshold) {
      this.#threshold = logger.levelVal;
      if (logger.isLevelEnabled(this.level)) this.#taken = 'all';
      else this.#taken = logger.isLevelEnabled(this.errorLevel) ? 'failures' : 'none';
    }
    return this.#taken;
  }
}

/** Gives `undefined` while the logger is being built, so the calls that its factory makes are not logged. */
function loggerIfBuilt(setup: Setup): Logger | undefined {
  try {
    return setup.logger();
  } catch (error) {
    if (isNotBuiltYet(error)) return undefined;
    throw error;
  }
}
