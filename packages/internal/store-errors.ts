/** A store that may report failures as `error` events, as Keyv does. */
interface EmittingStore {
  on?(event: 'error', listener: (error: unknown) => void): unknown;
  off?(event: 'error', listener: (error: unknown) => void): unknown;
}

/** Turns a store's `error` events into rejections. Keyv emits one, and then answers as if nothing had gone wrong. */
export class StoreErrors {
  readonly #store: EmittingStore;
  #latest: { readonly error: unknown } | undefined;

  constructor(store: EmittingStore) {
    this.#store = store;
    store.on?.('error', this.#onError);
  }

  /** An event does not say which command failed, so it fails all the work that is under way. */
  async check<T>(work: () => Promise<T>): Promise<T> {
    const before = this.#latest;
    const value = await work();
    if (this.#latest && this.#latest !== before) throw this.#latest.error;
    return value;
  }

  close(): void {
    this.#store.off?.('error', this.#onError);
  }

  readonly #onError = (error: unknown): void => {
    this.#latest = { error };
  };
}
