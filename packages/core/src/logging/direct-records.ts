import { channel } from 'node:diagnostics_channel';
import type { DestinationStream, Level, Logger, pino as Pino } from 'pino';
import { toJson } from '../masking/record/masked-json.js';
import type { JsonRecord } from '../masking/record/masked-record.js';

/** Writes a record, and says whether it could. */
type DirectWrite = (level: Level, record: JsonRecord, message: string) => boolean;

/** The default loggers, each with its way to take a record that is JSON already. */
export const directWrites = new WeakMap<Logger, DirectWrite>();

/**
 * Gives the line that pino would, without parsing the record for pino to serialise it again. It steps aside once a spy
 * or an instrumentation has attached itself to the logger, so that those see every record.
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
