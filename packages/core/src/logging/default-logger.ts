import { hostname } from 'node:os';
import type { LogFn, Logger, pino as Pino } from 'pino';
import type { Masker } from '../masking/masker.js';
import { BatchWriter } from './batch-writer.js';
import { directWrite, directWrites } from './direct-records.js';
import { SyncWriter, type LogWriter } from './sync-writer.js';
import { LogOutput } from './log-output.js';
import { LostRecords } from './lost-records.js';
import { maskErrors } from './mask-arguments.js';
import { PrettyFormat } from './pretty-format.js';

interface LoggerOptions {
  readonly level: string;
  readonly file: string | undefined;
  readonly format: 'json' | 'pretty';
  readonly isAsync: boolean;
  readonly masker: Masker;
  /** Gives the fields that are added to every record, such as the current request's id. */
  readonly fields: () => Record<string, unknown>;
}

export function createLogger(pino: typeof Pino, options: LoggerOptions): Logger {
  const { level, file, masker } = options;
  const format = formatter(options);
  const output = new LogOutput(file, !options.isAsync);
  const lost = new LostRecords(output.name, (count) => format(gapNotice(count)));
  const writer: LogWriter = options.isAsync ? new BatchWriter(output, lost) : new SyncWriter(output, lost);
  const stream = {
    write: (json: string) => writer.write(format(json)),
    flush: (done: () => void) => void writer.flush().then(done),
    // pino calls this after a fatal record.
    flushSync: () => writer.flushSync(),
  };

  const logger = pino(
    {
      level,
      mixin: options.fields,
      // `logMethod` has already masked a record's errors. An error in a child logger's bindings is masked here.
      serializers: { err: (err: unknown) => (err instanceof Error ? copyOf(err, masker) : err) },
      hooks: {
        logMethod(args, method) {
          method.apply(this, maskErrors(args, masker) as Parameters<LogFn>);
        },
      },
    },
    stream,
  );
  directWrites.set(logger, directWrite(pino, logger, stream, options.fields));
  async function close(this: Logger): Promise<void> {
    // A child logger that is a bean inherits this method, and closing it must not close the shared output.
    if (this !== logger) return;
    if (file !== undefined) logger.level = 'silent';
    await writer.close();
  }
  return Object.assign(logger, { [Symbol.asyncDispose]: close });
}

function formatter({ format, file }: LoggerOptions): (json: string) => string {
  if (format === 'json') return (json) => json;
  const pretty = new PrettyFormat({ isForFile: file !== undefined });
  return (json) => pretty.format(JSON.parse(json) as object);
}

function gapNotice(dropped: number): string {
  const msg = `${dropped} log ${dropped === 1 ? 'record was' : 'records were'} dropped`;
  return `${JSON.stringify({ level: 40, time: Date.now(), pid: process.pid, hostname: hostname(), dropped, msg })}\n`;
}

function copyOf(error: Error, masker: Masker): unknown {
  const record = masker.record();
  record.add('err', error);
  return record.fields().err;
}
