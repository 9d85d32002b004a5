import type { MaskedRecord, Masker, Setup } from '@mini/core';
import type { CallField } from '../../../../../internal/shared-keys.js';
import type { ProceedingJoinPoint } from '../../../chain/join-point.js';
import type { AdvisedMethod } from '../../../kinds/aspect-kind.js';
import { CallSecrets } from '../call-secrets.js';
import { Observer, rounded, spansOfCalls, type Ending } from '../observer.js';
import type { CallDepth } from './call-depth.js';
import { LevelSwitch, type Level } from './level-switch.js';

export interface LoggingOptions {
  readonly level: Level | undefined;
  readonly errorLevel: Level | undefined;
  readonly args: boolean;
  readonly result: boolean;
  readonly redact: readonly string[];
  readonly tree: boolean;
}

/** A record that takes only the fields which the pretty format knows. */
interface CallRecord extends MaskedRecord {
  add(field: CallField, value: unknown): void;
  addTrusted(field: CallField, value: string | number | boolean | undefined): void;
}

interface LoggedCall {
  readonly args: readonly unknown[];
  /** Unset if only failures are logged, so that the arguments of a successful call are never copied. */
  record: CallRecord | undefined;
  readonly depth: number;
  start: number;
  hasEnded: boolean;
}

/** Prevents recursion: writing a record may run a `toJSON` or a logger's stream that is itself advised. */
let isLogging = false;

/** The logging advice of one method. */
export function logCalls(
  advised: AdvisedMethod<LoggingOptions>,
  { setup, masker, depth }: { setup: Setup; masker: Masker; depth: CallDepth },
): (call: ProceedingJoinPoint) => unknown {
  const { signature, options } = advised;
  const levels = new LevelSwitch(setup, options);
  const secrets = new CallSecrets(advised, masker);
  const observer = new Observer(setup, advised, end);

  function open(args: readonly unknown[]): CallRecord {
    const record: CallRecord = masker.record();
    record.addTrusted('signature', signature);
    if (options.args) record.add('args', secrets.hideArguments(args, record));
    return record;
  }

  function write(level: Level, record: CallRecord, call: LoggedCall, phase: 'start' | 'end'): void {
    if (options.tree) {
      record.addTrusted('depth', call.depth);
      record.addTrusted('phase', phase);
    }
    record.addTrusted('requestId', setup.requests.id);
    setup.logger()[level](record, signature);
  }

  function begin(call: LoggedCall): void {
    isLogging = true;
    try {
      // The arguments are copied first, since the method may change them.
      call.record = open(call.args);
      if (options.tree) write(levels.level, open(call.args), call, 'start');
    } catch (error) {
      observer.report(error);
    } finally {
      isLogging = false;
    }
  }

  function end(call: LoggedCall, ending: Ending, outcome: unknown): void {
    call.hasEnded = true;
    if (!call.record && ending !== 'threw') return;
    const durationMs = rounded(performance.now() - call.start);
    isLogging = true;
    try {
      const record = call.record ?? open(call.args);
      addOutcome(record, call, ending, outcome);
      if (ending !== 'lazy') record.addTrusted('durationMs', durationMs);
      const span = spansOfCalls.get(call.args);
      record.addTrusted('trace_id', span?.trace_id);
      record.addTrusted('span_id', span?.span_id);
      write(ending === 'threw' ? levels.errorLevel : levels.level, record, call, 'end');
    } finally {
      isLogging = false;
    }
  }

  function addOutcome(record: CallRecord, { args }: LoggedCall, ending: Ending, outcome: unknown): void {
    if (ending === 'lazy') {
      record.addTrusted('lazy', true);
    } else if (ending === 'threw') {
      // Even when the arguments are not logged, their secrets must be masked if the error repeats them.
      if (!options.args) record.learn(secrets.hideArguments(args, record));
      record.add('err', outcome ?? String(outcome));
    } else if (options.result) {
      record.add('result', secrets.hideResult(outcome, args, record));
    }
  }

  function log(call: ProceedingJoinPoint, takesAll: boolean): unknown {
    const nesting = options.tree ? (depth.current ?? 0) : 0;
    const logged: LoggedCall = { args: call.args, record: undefined, depth: nesting, start: 0, hasEnded: false };
    if (takesAll) begin(logged);
    logged.start = performance.now();
    if (!options.tree) return observer.observe(call, logged);
    return depth.inside(logged, () => observer.observe(call, logged));
  }

  return (call) => {
    const taken = levels.current;
    return taken === 'none' || isLogging ? call.proceed() : log(call, taken === 'all');
  };
}
