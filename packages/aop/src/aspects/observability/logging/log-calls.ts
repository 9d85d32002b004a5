import type { MaskedRecord, Masker } from '@mini/core';
import type { CallField } from '../../../../../internal/shared-keys.js';
import { CallSecrets } from '../call-secrets.js';
import {
  Observer,
  rounded,
  spansOfCalls,
  type Ending,
  type ObservedCall,
  type ObservedMethod,
  type ObserverHost,
} from '../observer.js';
import type { CallDepth, OpenCall } from './call-depth.js';

/** What is recorded of a call. */
export interface RecordOptions {
  readonly args: boolean;
  readonly result: boolean;
  readonly tree: boolean;
  /** If it is set, a call that succeeds in less time is not recorded, and neither is the start of any call. */
  readonly slowerThan: number | undefined;
}

/** Where the records of calls go: to the logger for an aspect, or to a socket for `mini watch`. */
export interface CallLog {
  readonly host: ObserverHost;
  readonly masker: Masker;
  readonly depth: CallDepth;
  /** If it is set, it follows this log's own calls, and a call inside another of them is not recorded. */
  readonly outermost?: CallDepth | undefined;
  /** Whether arguments are copied even for a call that may be passed over. A method may take a secret out of one. */
  readonly copiesEarly?: boolean;
  /** Which calls the log takes at the moment. */
  taken(): 'all' | 'failures' | 'none';
  /** Adds the request's id to a record, and writes it. */
  write(record: CallRecord, signature: string, event: 'started' | Ending): void;
}

/** A record that takes only the fields which the pretty format knows. */
export interface CallRecord extends MaskedRecord {
  add(field: CallField, value: unknown): void;
  addTrusted(field: CallField, value: string | number | boolean | undefined): void;
}

interface LoggedCall {
  readonly args: readonly unknown[];
  /** Unset while the call may yet be passed over, so that its arguments are not copied in vain. */
  record: CallRecord | undefined;
  /** The duration from which the call is recorded even if it succeeds. */
  readonly threshold: number;
  /** Whatever the call starts keeps this part alive, so it is apart from the arguments. */
  readonly open: OpenCall;
  start: number;
}

/** Prevents recursion: writing a record may run a `toJSON` or a logger's stream that is itself advised. */
let isLogging = false;

/** The logging advice of one method. */
export function logCalls(
  method: ObservedMethod,
  options: RecordOptions,
  log: CallLog,
): (call: ObservedCall) => unknown {
  const { signature } = method;
  const { masker, depth, outermost } = log;
  const secrets = new CallSecrets(method, masker);
  const observer = new Observer(log.host, method, end);

  function startRecord(args: readonly unknown[]): CallRecord {
    const record: CallRecord = masker.record();
    record.addTrusted('signature', signature);
    if (options.args) record.add('args', secrets.hideArguments(args, record));
    return record;
  }

  function write(record: CallRecord, call: LoggedCall, event: 'started' | Ending): void {
    if (options.tree) {
      record.addTrusted('depth', call.open.depth);
      record.addTrusted('phase', event === 'started' ? 'start' : 'end');
    }
    log.write(record, signature, event);
  }

  function begin(call: LoggedCall): void {
    isLogging = true;
    try {
      // The arguments are copied first, since the method may change them.
      call.record = startRecord(call.args);
      if (options.tree && options.slowerThan === undefined) write(startRecord(call.args), call, 'started');
    } catch (error) {
      observer.report(error);
    } finally {
      isLogging = false;
    }
  }

  function end(call: LoggedCall, ending: Ending, outcome: unknown): void {
    call.open.hasEnded = true;
    const threshold = ending === 'threw' ? 0 : call.threshold;
    if (threshold === Infinity) return;
    const elapsed = performance.now() - call.start;
    if (elapsed < threshold) return;
    isLogging = true;
    try {
      const record = call.record ?? startRecord(call.args);
      addOutcome(record, call, ending, outcome);
      if (ending !== 'lazy') record.addTrusted('durationMs', rounded(elapsed));
      const span = spansOfCalls.get(call.args);
      record.addTrusted('trace_id', span?.trace_id);
      record.addTrusted('span_id', span?.span_id);
      write(record, call, ending);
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

  function observe(call: ObservedCall, takesAll: boolean): unknown {
    const { slowerThan, tree } = options;
    const logged: LoggedCall = {
      args: call.args,
      record: undefined,
      threshold: takesAll ? (slowerThan ?? 0) : Infinity,
      open: { depth: tree ? (depth.current ?? 0) : 0, hasEnded: false },
      start: 0,
    };
    if (takesAll && (slowerThan === undefined || log.copiesEarly)) begin(logged);
    logged.start = performance.now();
    return outermost ? outermost.inside(logged.open, () => proceed(call, logged)) : proceed(call, logged);
  }

  function proceed(call: ObservedCall, logged: LoggedCall): unknown {
    if (!options.tree) return observer.observe(call, logged);
    return depth.inside(logged.open, () => observer.observe(call, logged));
  }

  return (call) => {
    const taken = log.taken();
    if (taken === 'none' || isLogging || outermost?.current !== undefined) return call.proceed();
    return observe(call, taken === 'all');
  };
}
