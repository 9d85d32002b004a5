import { MAX_DELAY } from '../../../internal/timers.js';

/** When each deadline is due. */
const pending = new Map<() => void, number>();
let isListening = false;

/** Calls `expire` after that many milliseconds, unless the returned function is called first. It keeps no process alive. */
export function setDeadline(delay: number, expire: () => void): () => void {
  const cancel = (): void => {
    clearTimeout(timer);
    pending.delete(fire);
  };
  const fire = (): void => {
    cancel();
    expire();
  };
  const timer = setTimeout(fire, Math.min(delay, MAX_DELAY)).unref();
  pending.set(fire, performance.now() + delay);
  if (!isListening) process.on('beforeExit', expireBeforeExit);
  isListening = true;
  return cancel;
}

/** With nothing left to run, no work can finish in time. Its caller hears so, where Node would exit without a word. */
function expireBeforeExit(): void {
  // One at a time and on the event loop, since each may give the process more to do.
  if (pending.size > 0) setImmediate(expireEarliest);
}

function expireEarliest(): void {
  let earliest: { fire: () => void; due: number } | undefined;
  for (const [fire, due] of pending) if (!earliest || due < earliest.due) earliest = { fire, due };
  earliest?.fire();
}
