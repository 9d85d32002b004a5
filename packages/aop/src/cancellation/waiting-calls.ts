import type { ProblemCode } from '../../../internal/problems.js';

/** Tracks calls that wait for a permit, a load or a deadline, so that closing the context can reject them. */
export class WaitingCalls {
  readonly #calls = new Set<() => void>();

  /** Calls `reject` if the context closes or the signal is aborted. The returned function stops the tracking. */
  add(signature: string, reject: (reason: unknown) => void, signal?: AbortSignal): () => void {
    signal?.throwIfAborted();
    const stop = (): void => {
      remove();
      reject(signal?.aborted ? signal.reason : contextClosed(signature));
    };
    const remove = (): void => {
      this.#calls.delete(stop);
      signal?.removeEventListener('abort', stop);
    };
    this.#calls.add(stop);
    signal?.addEventListener('abort', stop);
    return remove;
  }

  /** Settles as `promise` does, or sooner if the context closes or the signal is aborted. */
  race<T>(signature: string, promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const remove = this.add(signature, reject, signal);
      promise.finally(remove).then(resolve, reject);
    });
  }

  close(): void {
    for (const stop of this.#calls) stop();
  }
}

function contextClosed(signature: string): Error {
  const code: ProblemCode = 'CONTEXT_CLOSED';
  return Object.assign(new Error(`The context was closed while a call of ${signature} was waiting.`), { code });
}
