const TICK_MS = 1000;
/** An entry script that awaits something for good never finishes. */
const TICKS_WITHOUT_ENTRY = 10;

/** What shows how far an application has come. */
interface Progress {
  loadedModules(): number;
  hasEntryRun(): boolean;
}

/**
 * An application does not say when it has started, and may import its modules late. So it counts as started once its
 * entry script has run and no module has loaded for a second, or else as it exits, unless it has crashed on the way.
 * Returns a function that ends the wait, for an application that is shutting down.
 */
export function whenStarted(progress: Progress, onStarted: (isEnding: boolean) => void): () => void {
  let loaded = progress.loadedModules();
  let quietTicks = 0;
  let hasStarted = false;
  const timer = setInterval(() => {
    const now = progress.loadedModules();
    quietTicks = now === loaded ? quietTicks + 1 : 0;
    loaded = now;
    if (quietTicks >= (progress.hasEntryRun() ? 1 : TICKS_WITHOUT_ENTRY)) finish(false);
  }, TICK_MS).unref();
  // Ahead of the listener that flushes the log.
  process.prependListener('exit', onExit);

  function onExit(code: number): void {
    if (code === 0 || progress.hasEntryRun()) finish(true);
  }

  function finish(isEnding: boolean): void {
    if (hasStarted) return;
    hasStarted = true;
    clearInterval(timer);
    process.off('exit', onExit);
    onStarted(isEnding);
  }

  return () => finish(true);
}
