/** How an application's statements reach a built-in manager, and the two warnings about that. Each is given once. */
export class Routing {
  /** Whether the manager sends each statement itself, and so can make one wait. */
  readonly canWait: boolean;
  readonly #entry: string;
  #untested: string | undefined;
  #seemsUnused = true;

  /**
   * `entry` is what the application sends its statements through, such as `manager.db`. `untested` names the ORM and
   * driver, if mini's tests do not cover them.
   */
  constructor({ entry, canWait, untested }: { entry: string; canWait: boolean; untested?: string | undefined }) {
    this.#entry = entry;
    this.canWait = canWait;
    this.#untested = untested;
  }

  noteUse(): void {
    this.#seemsUnused = false;
  }

  warnIfUntested(warn: (message: string) => void): void {
    const untested = this.#untested;
    if (!untested) return;
    this.#untested = undefined;
    warn(
      `mini's transactions are not tested on ${untested}. Before you rely on them, test a rollback, a deadlock and a lost connection.`,
    );
  }

  /** Call it as the transaction of the call with this name is rolled back. */
  warnIfUnused(name: string, warn: (message: string) => void): void {
    if (!this.#seemsUnused) return;
    this.#seemsUnused = false;
    warn(
      `${name} was rolled back, but no statement has ever gone through ${this.#entry}, so nothing was undone. What is sent to the original client is outside the transaction. Use ${this.#entry} in its place.`,
    );
  }
}
