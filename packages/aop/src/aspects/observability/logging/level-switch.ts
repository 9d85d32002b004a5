import type { Logger, Setup } from '@mini/core';
import { isNotBuiltYet } from '../../../chain/aspect.js';

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

export type Level = (typeof LEVELS)[number];

/** Which of an aspect's calls the logger takes now. Its level may change at any time. */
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

/** The calls that building the logger itself makes have nowhere to be logged. */
function loggerIfBuilt(setup: Setup): Logger | undefined {
  try {
    return setup.logger();
  } catch (error) {
    if (isNotBuiltYet(error)) return undefined;
    throw error;
  }
}
