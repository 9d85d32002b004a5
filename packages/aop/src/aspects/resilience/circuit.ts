export interface CircuitSettings {
  readonly failureRate: number;
  readonly window: number;
  readonly openFor: number;
}

/** A trial call that never ends must not keep the circuit open for ever. */
const TRIAL_TIMEOUT_MS = 60_000;

/** A circuit's state: closed, open, or half-open with one trial call. It reads the clock, and needs no timer. */
export class Circuit {
  readonly #settings: CircuitSettings;
  /** A ring buffer of the latest calls, with `true` for a failure. */
  #outcomes: boolean[] = [];
  #position = 0;
  #failures = 0;
  /** When the next trial call may start. It is `undefined` while the circuit is closed. */
  #nextTrial: number | undefined;
  /** Incremented at each change of state, so that the outcome of a call from an earlier state is ignored. */
  #period = 0;

  constructor(settings: CircuitSettings) {
    this.#settings = settings;
  }

  /** The ticket to give `record` once the call has ended, or `undefined` if the call is refused. */
  admit(): number | undefined {
    if (this.#nextTrial === undefined) return this.#period;
    const now = performance.now();
    if (now < this.#nextTrial) return undefined;
    this.#nextTrial = now + Math.max(this.#settings.openFor, TRIAL_TIMEOUT_MS);
    return ++this.#period;
  }

  /** Records a call's outcome, and returns the change of state that it caused, if any. */
  record(ticket: number, failed: boolean): 'opened' | 'reopened' | 'closed' | undefined {
    if (ticket !== this.#period) return undefined;
    if (this.#nextTrial !== undefined) {
      this.#change(failed);
      return failed ? 'reopened' : 'closed';
    }
    const { window, failureRate } = this.#settings;
    if (this.#outcomes[this.#position]) this.#failures--;
    if (failed) this.#failures++;
    this.#outcomes[this.#position] = failed;
    this.#position = (this.#position + 1) % window;
    if (this.#outcomes.length < window || this.#failures / window < failureRate) return undefined;
    this.#change(true);
    return 'opened';
  }

  #change(isOpen: boolean): void {
    this.#nextTrial = isOpen ? performance.now() + this.#settings.openFor : undefined;
    this.#period++;
    this.#outcomes = [];
    this.#position = 0;
    this.#failures = 0;
  }
}
