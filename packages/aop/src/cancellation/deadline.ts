import { MAX_DELAY } from '../../../internal/timers.js';

/** The due time of each pending deadline, keyed by the function that fires it. */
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

/** When the event loop is empty, pending calls can never finish. Time them out, or Node would exit in silence. */
function expireBeforeExit(): void {
  // Fire one deadline for each `beforeExit`, since its handler may give the event loop more work.
  if (pending.size > 0) setImmediate(expireEarliest);
}

function expireEarliest(): void {
  let earliest: { fire: () => void; due: number } | undefined;
  for (const [fire, due] of pending) if (!earliest || due < earliest.due) earliest = { fire, due };
  earliest?.fire();
}
