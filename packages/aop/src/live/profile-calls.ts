import { createHook, executionAsyncResource } from 'node:async_hooks';
import type { MethodFigures } from '../../../internal/live-channel.js';
import { getOrCreate } from '../../../internal/memoize.js';
import { isGeneratorFunction } from '../../../internal/type-checks.js';
import { Observer, rounded, silentHost, type Ending } from '../aspects/observability/observer.js';
import type { Client } from './client.js';
import type { Probe } from './watchable.js';

const REFRESH_MS = 1000;

/** One call. Its own time passes while it has no call open below it. */
interface Call {
  readonly figures: MethodFigures;
  readonly start: number;
  caller: Call | undefined;
  hasEnded: boolean;
  openBelow: number;
  ownMs: number;
  /** When `openBelow` last became 0. */
  aloneSince: number;
}

/** Measures the calls for `mini top`, and sends the figures so far each second. */
export function profileCalls(client: Client): Probe {
  const methods = new Map<string, MethodFigures>();
  const open = new Set<Call>();
  const lazy = new Set<string>();
  const thread = new Thread();
  const started = performance.now();
  const timer = setInterval(() => client.isBehind || send(), REFRESH_MS).unref();

  function send(): void {
    const now = performance.now();
    const copies = new Map([...methods].map(([signature, figures]) => [signature, { ...figures }]));
    // A call that hangs must show, so an open call counts with its time so far.
    for (const call of open) addTimes(copies.get(call.figures.signature)!, call, now);
    const sorted = [...copies.values()].map(toMicroseconds).sort((a, b) => b.ownMs - a.ownMs);
    client.send({ type: 'figures', methods: sorted, openCalls: open.size, lazy: [...lazy], elapsedMs: now - started });
  }

  return {
    advise(method, setup) {
      const { signature } = method;
      const none = { signature, count: 0, errors: 0, totalMs: 0, ownMs: 0, busyMs: 0 };
      const figures = getOrCreate(methods, signature, () => none);
      if (isGeneratorFunction(method.method.implementation)) lazy.add(signature);
      const observer = new Observer<Call>(silentHost(setup), method, (call, ending) => {
        const now = performance.now();
        open.delete(call);
        if (ending === 'lazy') lazy.add(signature);
        end(call, ending, now);
        thread.switchTo(thread.running, now);
      });
      return (observed) => {
        const outer = thread.running;
        const call = begin(figures, nearestOpen(outer));
        open.add(call);
        thread.switchTo(call, call.start);
        try {
          return observer.observe(observed, call);
        } finally {
          thread.switchTo(outer);
        }
      };
    },
    close() {
      clearInterval(timer);
      thread.close();
      send();
      open.clear();
    },
  };
}

function begin(figures: MethodFigures, caller: Call | undefined): Call {
  const start = performance.now();
  if (caller) {
    if (caller.openBelow === 0) caller.ownMs += start - caller.aloneSince;
    caller.openBelow++;
  }
  return { figures, start, caller, hasEnded: false, openBelow: 0, ownMs: 0, aloneSince: start };
}

function end(call: Call, ending: Ending, now: number): void {
  const { figures } = call;
  figures.count++;
  if (ending === 'threw') figures.errors++;
  addTimes(figures, call, now);
  call.hasEnded = true;
  call.caller = nearestOpen(call.caller);
  if (!call.caller) return;
  // The calls that this one leaves open are still below its caller.
  call.caller.openBelow += call.openBelow - 1;
  if (call.caller.openBelow === 0) call.caller.aloneSince = now;
}

function addTimes(figures: MethodFigures, call: Call, now: number): void {
  figures.totalMs += now - call.start;
  figures.ownMs += call.ownMs + (call.openBelow === 0 ? now - call.aloneSince : 0);
}

function nearestOpen(start: Call | undefined): Call | undefined {
  let call = start;
  while (call?.hasEnded) call = call.caller;
  return call;
}

/** Knows for which call the thread is working, across `await` and callbacks, and charges that call's method the time. */
class Thread {
  running: Call | undefined;
  /** Whose busy time is passing: the running call's, or its nearest caller's if it has ended. */
  #charged: MethodFigures | undefined;
  #since = 0;
  /** The call that made each promise, timer or socket. */
  readonly #makers = new WeakMap<object, Call>();
  readonly #interrupted: (Call | undefined)[] = [];
  readonly #hook = createHook({
    init: (_id, _type, _trigger, resource) => {
      if (this.running) this.#makers.set(resource, this.running);
    },
    before: () => {
      this.#interrupted.push(this.running);
      this.switchTo(this.#makers.get(executionAsyncResource()));
    },
    after: () => this.switchTo(this.#interrupted.pop()),
  }).enable();

  switchTo(call: Call | undefined, now = performance.now()): void {
    if (this.#charged) this.#charged.busyMs += now - this.#since;
    this.running = call;
    this.#charged = nearestOpen(call)?.figures;
    this.#since = now;
  }

  close(): void {
    this.#hook.disable();
  }
}

function toMicroseconds(figures: MethodFigures): MethodFigures {
  const { totalMs, ownMs, busyMs } = figures;
  return { ...figures, totalMs: rounded(totalMs), ownMs: rounded(ownMs), busyMs: rounded(busyMs) };
}
