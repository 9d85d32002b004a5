import type { Logger as PinoLogger } from 'pino';
import { messageOf, problem } from '../../../internal/problems.js';
import type { Config } from '../config/configure.js';
import type { Registration } from '../discovery/registrations.js';
import { token } from '../metadata/token.js';
import { ProblemError } from '../problems/problem.js';
import { createLogger } from './default-logger.js';

export type Logger = PinoLogger;

/** The application's pino logger. Provide a bean under this token to use one of your own. */
export const Logger = token<Logger>('Logger');

/** Gives fields for the record that is being written. */
export type LogFields = () => object | undefined;

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** Registers the default logger. `logFields` is read for each record, so extensions can add to it later. */
export function loggerBean(
  { settings, masker }: Config,
  requests: { readonly id: string | undefined },
  logFields: readonly LogFields[],
): Registration {
  settings.checkKeys('logging', ['level', 'file', 'format', 'async', 'redact'], 'warn');
  const level = settings.choice('logging.level', LEVELS) ?? 'info';
  const file = settings.get('logging.file') || undefined;
  const isTerminal = (): boolean => !file && process.stdout.isTTY;
  const format = settings.choice('logging.format', ['json', 'pretty']) ?? (isTerminal() ? 'pretty' : 'json');
  const isAsync = settings.get('logging.async', Boolean) ?? false;
  const fields = (): Record<string, unknown> => {
    const all = { requestId: requests.id };
    for (const more of logFields) Object.assign(all, more());
    return all;
  };

  const factory = async (): Promise<Logger> => {
    const { pino } = await import('pino').then((module) => module.default, explainBundle);
    return createLogger(pino, { level, file, format, isAsync, masker, fields });
  };
  return { provide: Logger, factory };
}

function explainBundle(cause: unknown): never {
  if (!/Dynamic require/.test(messageOf(cause))) throw cause;
  const message = 'pino is CommonJS, and this ES module bundle gives it no require().';
  const remedy = `Bundle with --banner:js="import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);".`;
  throw new ProblemError(problem('IMPORT_FAILED', 'pino', message, remedy, cause));
}
