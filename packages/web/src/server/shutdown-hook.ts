import { constants } from 'node:os';
import { inspect } from 'node:util';

type Close = (signal: NodeJS.Signals) => Promise<void>;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** How long the process gets to end by itself, once the applications are closed. */
const GRACE_MS = 1000;

/** One listener serves every application in the process. */
const running = new Set<Close>();
let isStopping = false;
/** Resolves once every application has closed, with the signal if no other code listens for it. */
let stopped: Promise<NodeJS.Signals | undefined> | undefined;

/**
 * Closes an application when the process is told to stop. Gives the function that withdraws this. Call that only once
 * it has closed: libraries such as signal-exit end the process as soon as they find that nobody else listens.
 */
export function closeOnSignal(close: Close): () => void {
  // Going first, it can still count a listener that was added with `once`.
  if (running.size === 0) for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  running.add(close);
  return () => {
    running.delete(close);
    if (running.size === 0) stopListening();
  };
}

/** Ends the process by the signal that interrupted a start-up, unless other code listens for it too. */
export async function exitIfAlone(): Promise<void> {
  const signal = await stopped;
  if (signal) exitBy(signal);
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

function onSignal(signal: NodeJS.Signals): void {
  if (isStopping) exitBy(signal);
  else stopped = stop(signal);
}

async function stop(signal: NodeJS.Signals): Promise<NodeJS.Signals | undefined> {
  const isAlone = process.listenerCount(signal) === 1;
  isStopping = true;
  const outcomes = await Promise.allSettled(Array.from(running, (close) => close(signal)));
  isStopping = false;
  const failures = outcomes.filter((outcome) => outcome.status === 'rejected');
  if (failures.length > 0) {
    // The logger has closed. What failed to close may hold the process for ever, so this does not wait for it.
    for (const { reason } of failures) process.stderr.write(`${inspect(reason, { depth: 4 })}\n`);
    process.exit(1);
  }
  // Listening took away the signal's own effect, and a stray timer would keep the process alive.
  if (isAlone) setTimeout(exitBy, GRACE_MS, signal).unref();
  return isAlone ? signal : undefined;
}

/** Ends as the signal would have, but after the listeners for `exit`, in which loggers write what they still hold. */
function exitBy(signal: NodeJS.Signals): void {
  stopListening();
  process.once('exit', () => process.kill(process.pid, signal));
  // The first process of a container is immune to that, and ends with the status that a shell gives the signal.
  process.exit(128 + constants.signals[signal]);
}
