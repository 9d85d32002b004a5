import { ApplicationContext, Logger, StartupError, type ContextOptions } from '@mini/core';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';

/** Starts a context that is closed when the test ends. */
export async function start(options: ContextOptions) {
  const context = await ApplicationContext.create(options);
  onTestFinished(() => context.close());
  return context;
}

/** The error of a start-up that must fail. */
export async function failure(options: ContextOptions | string) {
  const outcome = await ApplicationContext.create(options).catch((error) => error);
  expect(outcome).toBeInstanceOf(StartupError);
  return outcome as StartupError;
}

export function codes(error: StartupError) {
  return error.problems.map(({ code }) => code);
}

/** A real pino logger, as a bean, that writes into `records`. */
export function recordingLogger(level = 'trace') {
  const records: any[] = [];
  const logger = pino({ level }, { write: (line) => void records.push(JSON.parse(line)) });
  return { records, logger, bean: { provide: Logger, value: logger } };
}
