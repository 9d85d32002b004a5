import { channel } from 'node:diagnostics_channel';
import type { DestinationStream, Level, Logger, pino as Pino } from 'pino';
import { toJson } from '../masking/record/masked-json.js';
import type { JsonRecord } from '../masking/record/masked-record.js';

/** Writes a record without going through pino. Returns `false` if the caller must use pino after all. */
type DirectWrite = (level: Level, record: JsonRecord, message: string) => boolean;

/** The direct writer of each default logger. An application's own logger has none. */
export const directWrites = new WeakMap<Logger, DirectWrite>();

/**
 * Writes the same line as pino would, for a record that is already JSON, which saves parsing and serialising it again.
 * It declines if a spy or an instrumentation is attached to the logger, so that those see every record.
 */
export function directWrite(
  { symbols }: typeof Pino,
  logger: Logger,
  stream: DestinationStream,
  mixin: () => Record<string, unknown>,
): DirectWrite {
  const inside = logger as unknown as Record<symbol, unknown>;
  const observers = channel('tracing:pino_asJson:end');
  const starts = Object.fromEntries(
    Object.entries(logger.levels.values).map(([level, value]) => [level, ['{"level":', value, ',"time":'].join('')]),
  );
  let methods = { ...logger };
  logger.on('level-change', (_label, _value, _oldLabel, _oldValue, changed) => {
    if (changed === logger) methods = { ...logger };
  });

  return (level, record, message) => {
    const isUntouched =
      logger[level] === methods[level] && inside[symbols.streamSym] === stream && inside[symbols.mixinSym] === mixin;
    if (!isUntouched || observers.hasSubscribers) return false;
    let line = `${starts[level]}${Date.now()}${inside[symbols.chindingsSym] as string}`;
    const fields = mixin();
    for (const name in fields) {
      if (fields[name] === undefined || record.hasTrusted(name)) continue;
      const json = toJson(fields[name]);
      if (json !== undefined) line += `,${toJson(name)}:${json}`;
    }
    stream.write(`${line}${record.members()},"msg":${toJson(message)}}\n`);
    return true;
  };
}
