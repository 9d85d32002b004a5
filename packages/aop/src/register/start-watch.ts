const TICK_MS = 1000;
/** After this many quiet ticks, stop waiting for an entry script whose top-level await may never end. */
const TICKS_WITHOUT_ENTRY = 10;

/** The signs of an application's progress through start-up. */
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
  // Prepend, so that the warnings are written before the logger's `exit` listener flushes.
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
