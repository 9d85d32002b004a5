import type { Logger as PinoLogger } from 'pino';
import type { Settings } from '../config/settings.js';
import type { Registration } from '../discovery/registrations.js';
import { token } from '../metadata/token.js';
import { messageOf, ProblemError } from '../problems/problem.js';
import type { Requests } from './extension.js';
import { prettyLine } from './pretty-log.js';

export type Logger = PinoLogger;

/** The application's pino logger. Provide a bean under this token to use one of your own. */
export const Logger = token<Logger>('Logger');

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export function loggerBean(settings: Settings, requests: Requests): Registration {
  settings.checkKeys('logging', ['level', 'file', 'format'], 'warn');
  const level = settings.choice('logging.level', LEVELS) ?? 'info';
  const file = settings.get('logging.file') || undefined;
  const format =
    settings.choice('logging.format', ['json', 'pretty']) ?? (!file && process.stdout.isTTY ? 'pretty' : 'json');

  const factory = async (): Promise<Logger> => {
    const { pino } = await import('pino').then((module) => module.default, explainBundle);
    // Writing synchronously loses no record when the process ends.
    const output = pino.destination({ dest: file ?? 1, sync: true, mkdir: file !== undefined });
    const stream = format === 'json' ? output : { write: (json: string) => output.write(prettyLine(json)) };
    const logger = pino({ level, mixin: () => ({ requestId: requests.id }) }, stream);
    const close = (): void => {
      logger.level = 'silent';
      output.end();
    };
    return file ? Object.assign(logger, { [Symbol.dispose]: close }) : logger;
  };
  return { provide: Logger, factory };
}

function explainBundle(cause: unknown): never {
  if (!/Dynamic require/.test(messageOf(cause))) throw cause;
  throw new ProblemError({
    code: 'IMPORT_FAILED',
    place: 'pino',
    message: 'pino is CommonJS, and this ES module bundle gives it no require().',
    remedy: `Bundle with --banner:js="import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);".`,
    cause,
  });
}
