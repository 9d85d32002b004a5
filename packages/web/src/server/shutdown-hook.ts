type Close = () => Promise<void>;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** How long the process gets to end by itself, once the applications are closed. */
const GRACE_MS = 1000;

/** One listener serves every application in the process. */
const running = new Set<Close>();

/** Closes an application when the process is told to stop. Gives the function that withdraws this. */
export function closeOnSignal(close: Close): () => void {
  if (running.size === 0) for (const signal of SIGNALS) process.on(signal, stop);
  running.add(close);
  return () => {
    running.delete(close);
    if (running.size === 0) for (const signal of SIGNALS) process.off(signal, stop);
  };
}

/** Closing withdraws the listeners, so a second signal ends the process at once. */
function stop(signal: NodeJS.Signals): void {
  const isAlone = process.listenerCount(signal) === 1;
  // A failure to close is left unhandled, which prints it and fails the process.
  void Promise.all([...running].map((close) => close())).then(() => {
    // Listening took away the signal's own effect, and a stray timer would keep the process alive.
    if (isAlone) setTimeout(() => process.kill(process.pid, signal), GRACE_MS).unref();
  });
}
