import type { Bindings, ChildLoggerOptions, Level, LogFn } from 'pino';
import { failureWarner } from '../../../internal/failure-warnings.js';
import { SHAPE_HINT } from '../masking/detection/secret-shapes.js';
import type { Masker } from '../masking/masker.js';
import { JsonRecord } from '../masking/record/masked-record.js';
import { directWrites } from './direct-records.js';
import type { Logger } from './logger-bean.js';
import { maskAll, MaskedFields } from './mask-arguments.js';

const LEVELS: readonly Level[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

/**
 * The logger that the framework writes through, in every package: a view of `logger` that masks each record, has all
 * six levels, and never throws.
 */
export function frameworkLogger(logger: Logger, masker: Masker): Logger {
  const view = Object.create(logger) as Logger;
  const nearest = new Map(LEVELS.map((level) => [level as string, nearestLevel(logger, level)]));
  const writeDirectly = directWrites.get(logger);
  const warn = failureWarner('A record could not be logged', masker);

  function write(level: Level, args: unknown[]): void {
    const [record, text] = args;
    if (!(record instanceof JsonRecord)) return logger[level](...(maskAll(args, masker) as Parameters<LogFn>));
    let message = typeof text === 'string' ? text : '';
    if (SHAPE_HINT.test(message)) message = masker.text(message);
    if (writeDirectly?.(level, record, message)) return;
    logger[level](Object.assign(new MaskedFields(), record.fields()), message);
  }

  // A test's fake logger may have only the logging methods.
  view.isLevelEnabled = (level) => logger.isLevelEnabled?.(nearest.get(level) ?? level) ?? true;
  const child = (bindings: Bindings, options?: ChildLoggerOptions): Logger =>
    frameworkLogger(logger.child(bindings, options), masker);
  Object.assign(view, { child });
  for (const level of LEVELS) {
    const name = nearest.get(level) as Level;
    view[level] = (...args: unknown[]): void => {
      try {
        if (view.isLevelEnabled(level)) write(name, args);
      } catch (error) {
        warn(error);
      }
    };
  }
  return view;
}

/** A logger with `useOnlyCustomLevels` may lack a level. Use the next higher one, or else its own lowest or highest. */
function nearestLevel(logger: Logger, level: Level): string {
  const found = LEVELS.slice(LEVELS.indexOf(level)).find((each) => typeof logger[each] === 'function');
  const own = Object.entries(logger.levels?.values ?? {}).filter(([name]) => name !== 'silent');
  const bySeverity = own.sort(([, a], [, b]) => a - b).map(([name]) => name);
  const isBelowWarn = LEVELS.indexOf(level) < LEVELS.indexOf('warn');
  return found ?? bySeverity.at(isBelowWarn ? 0 : -1) ?? level;
}
