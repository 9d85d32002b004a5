import type { Conversion, Setup } from '@mini/core';
import { isMainThread } from 'node:worker_threads';
import type { LiveSource } from './watchable.js';

const PORT: Conversion = {
  expected: 'a port from 1 to 65535, or 0 for any that is free',
  parse: (text) => (/^\d+$/.test(text.trim()) && Number(text) <= 65_535 ? Number(text) : undefined),
};

/** The ways in which a running process lets others see its calls: the metrics port, and the socket of `aop.live`. */
export class Outlets {
  readonly isLive: boolean;
  readonly #setup: Setup;
  readonly #metricsPort: number | undefined;
  readonly #metricsHost: string;
  readonly #closers: (() => void)[] = [];
  #isClosed = false;

  constructor(setup: Setup) {
    const { settings } = setup;
    this.#setup = setup;
    // A worker thread has its process's id and configuration, so it would only take the main thread's socket and port.
    this.isLive = (settings.get('aop.live', Boolean) ?? false) && isMainThread;
    const hasPort = Boolean(settings.get('aop.metrics-port')) && isMainThread;
    this.#metricsPort = hasPort ? (settings.parse('aop.metrics-port', PORT) as number | undefined) : undefined;
    this.#metricsHost = settings.get('aop.metrics-host') || '127.0.0.1';
  }

  /** Opens those that the keys ask for. What cannot be opened gets a warning. */
  async open(source: LiveSource): Promise<void> {
    if (this.#metricsPort !== undefined) {
      const { serveMetrics } = await import('./metrics-port.js');
      this.#closers.push(await serveMetrics(this.#setup, this.#metricsPort, this.#metricsHost));
    }
    if (this.isLive) {
      const { goLive } = await import('./live-server.js');
      this.#closers.push(goLive(source));
    }
    if (this.#isClosed) this.close();
  }

  close(): void {
    this.#isClosed = true;
    for (const close of this.#closers.splice(0)) close();
  }
}
